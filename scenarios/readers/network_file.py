"""Checks that a pandapower JSON text holds data alone.

pandapower imports whatever module such a text names, and builds the objects that it asks for.
"""

import json
import re
from contextlib import suppress

from ...core.context import Keys

_TABLES = {
    ("pandas.core.frame", "DataFrame"),
    ("pandas.core.series", "Series"),
    ("pandas", "DataFrame"),
    ("pandas", "Series"),
}
_INVALID = re.compile("[\0\ud800-\udfff]")
_NET = ("pandapower.auxiliary", "pandapowerNet")
_VALUES = re.compile(r"numpy\.(?:array|bool_?|u?int\d+|float\d+)|builtins\.(?:tuple|set|frozenset|complex)")
# pandapower hands every other key to the reader or the class, as an argument.
_KEYS = {
    *("_module", "_class", "_object", "dtype", "orient", "typ"),
    *("is_multiindex", "is_multicolumn", "index_name", "index_names", "column_name", "column_names"),
}


def check_network(text: str, name: str) -> None:
    """Raise `ValueError` unless the text holds plain tables and values only. `name` begins the message."""
    try:
        _check(_decoded(text))
    except json.JSONDecodeError as error:
        raise ValueError(f"{name}:{error.lineno}: expected a pandapower JSON file: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"{name}: expected a pandapower JSON file, but this nests too deeply") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _decoded(text: str) -> object:
    return json.loads(text, object_pairs_hook=_checked_pairs)


def _checked_pairs(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Each object is checked as it is decoded, like pandapower builds it: even if a later key replaces it."""
    for key, entry in pairs:
        # pandas drops such characters, and could then find `_module` where this check sees another key.
        if _INVALID.search(key):
            raise ValueError(f"the network has a key with a character that is not valid: {key!a}")
        _check(entry)
    value = dict(pairs)
    if "_module" in value or "_class" in value:
        _check_object(value)
    return value


def _check(value: object) -> None:
    """Check the JSON that is nested in texts."""
    if isinstance(value, list):
        for entry in value:
            _check(entry)
    elif isinstance(value, str) and value.lstrip().startswith(("{", "[", '"')):
        # Other text is a name such as "[old] line". Where it would be decoded, `_check_object` refuses it.
        with suppress(json.JSONDecodeError):
            _check(_decoded(value))


def _check_object(value: Keys) -> None:
    kind = (str(value.get("_module")), str(value.get("_class")))
    if kind not in (*_TABLES, _NET) and not _VALUES.fullmatch(".".join(kind)):
        raise ValueError(
            f"the network names {'.'.join(kind)}, and loading that could run code; "
            "save it without this object"
        )
    if extra := sorted(set(value) - _KEYS):
        raise ValueError(f"the network's {kind[1]} has the key {extra[0]!r}, which plain tables do not")
    content = value.get("_object")
    if kind in _TABLES or (kind == _NET and isinstance(content, str)):
        # pandas would take other text for a file's name, or read it by rules looser than this check's.
        if not isinstance(content, str) or not content.lstrip().startswith("{"):
            raise ValueError(f"expected the network's {kind[1]} as JSON text")
        try:
            json.loads(content)
        except json.JSONDecodeError as error:
            raise ValueError(f"the network's {kind[1]} is not valid JSON: {error.msg}") from None
