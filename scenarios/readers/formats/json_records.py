"""A list of records in JSON, such as the sessions of ACN-Data, as a table with a column for each key."""

import json
import re

from ....core.errors import InputError
from ..parsing.table import Table


def is_json(text: str) -> bool:
    """Whether the text opens like an object or a list of objects."""
    return re.match(r'\s*(?:\[\s*)?\{\s*"', text) is not None


def parse_json(text: str, name: str) -> object:
    """What a file holds, or an error that names it."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cut = "; the download seems to be cut off" if not text[error.pos :].strip() else ""
        raise InputError(f"{name}:{error.lineno}: expected JSON: {error.msg}{cut}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name}: this JSON cannot be read: {error}") from None


def json_table(text: str, name: str) -> Table:
    """The list is the whole text, or the one list of records in it. In messages, line n is record n."""
    content = parse_json(text, name)
    lists = [
        each
        for each in (content.values() if isinstance(content, dict) else [content])
        if isinstance(each, list) and each and all(isinstance(record, dict) for record in each)
    ]
    if len(lists) != 1:
        raise InputError(f"{name}: expected one list of records in this JSON, found {len(lists)}")
    (records,) = lists
    header = list(dict.fromkeys(key for record in records for key in record))
    if len(header) > 1000:
        raise InputError(f"{name}: expected records with at most 1,000 different keys")
    rows = [[_cell(record.get(key)) for key in header] for record in records]
    above = (
        [[key, own] for key, own in content.items() if isinstance(own, str)]
        if isinstance(content, dict)
        else []
    )
    return Table(name, ",", above, header, 1, rows, list(range(1, len(rows) + 1)))


def _cell(value: object) -> str:
    return str(value) if isinstance(value, str | int | float) else ""
