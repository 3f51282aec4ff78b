"""All that a run's result depends on: its keys, its files' contents, and the software."""

import hashlib
import json
import os
import platform
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from ....core.context import Keys
from ....core.errors import InputError
from ...readers.files import MAX_MB
from ...readers.parsing.text import is_on_disk

ROOT = Path(__file__).parents[3]
CODE = ("analysis", "controllers", "core", "models", "scenarios", "simulators")
"""The folders whose code a run can use. A checkout also holds tests, and perhaps a virtual environment."""
LIBRARIES = (
    *("mosaik-microgrid", "mosaik", "pandapower", "pvlib", "pyomo", "highspy", "clarabel"),
    *("numba", "numpy", "scipy", "pandas"),
)
_IMPORT_PATH = re.compile(r"([A-Za-z_]\w*)[\w.]*:[A-Za-z_][\w.]*")

FileContents = Mapping[str, bytes | None]
"""The bytes of each input file by its name, or None for a file that cannot be read."""


def with_files(values: Keys, replace: Callable[[str], str]) -> dict[str, object]:
    """A copy of a document, or of overrides by their paths, with each file's name replaced."""
    return {key: _replaced(value, replace, key) for key, value in values.items()}


def _replaced(value: object, replace: Callable[[str], str], key: str = "") -> object:
    if isinstance(value, dict):
        return with_files(value, replace)
    if isinstance(value, list):
        return [_replaced(entry, replace) for entry in value]
    # pvlib's own files come with its version, and a table from memory is part of the document.
    if key.rpartition(".")[2] == "file" and isinstance(value, str) and is_on_disk(value):
        return replace(value)
    return value


def read_files(documents: Iterable[Keys]) -> FileContents:
    """The content of each file that is named. One that cannot be read has none, and fails its runs."""
    files: dict[str, bytes | None] = {}

    def read(name: str) -> str:
        if name not in files and not os.path.isdir(name):
            try:
                usable = Path(name).is_file() and Path(name).stat().st_size <= MAX_MB * 1e6
                files[name] = Path(name).read_bytes() if usable else None
            except OSError:
                files[name] = None
        return name

    for document in documents:
        with_files(document, read)
    return files


def own_packages(documents: Iterable[Keys]) -> list[str]:
    """The users' packages and modules that are named as `module:name`."""
    named = {found[1] for text in _texts(list(documents)) if (found := _IMPORT_PATH.fullmatch(text))}
    return sorted(name for name in named - {ROOT.name, "mosaik_microgrid"} if _sources(name))


def software(packages: Iterable[str]) -> dict[str, str]:
    """Versions, and digests of this package's code and of the users' own."""
    ours = [
        *sorted(ROOT.glob("mosaik_*.py")),
        *(file for part in CODE for file in (ROOT / part).rglob("*.py")),
    ]
    return {
        "Python": ".".join(platform.python_version_tuple()[:2]),
        **{library: version(library) for library in LIBRARIES},
        "the code of mosaik-microgrid": _code_digest(ours),
        **{f"the code of {name}": _code_digest(_sources(name)) for name in packages},
    }


def check_software(expected: dict[str, str], packages: Iterable[str]) -> None:
    """A result is stored under the study's software, so no worker may compute it with any other."""
    here = software(packages)
    if other := [
        f"{name} is {here[name]}, not {want}" for name, want in expected.items() if here[name] != want
    ]:
        raise InputError(
            f"a worker on {platform.node()} has other software than the study: {'; '.join(other)}"
        )


def digest(value: object) -> str:
    """32 hexadecimal digits of the SHA-256 hash of bytes, or of any other value's JSON."""
    content = value if isinstance(value, bytes) else json.dumps(value).encode()
    return hashlib.sha256(content).hexdigest()[:32]


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _texts(entry)


def _sources(name: str) -> list[Path]:
    spec = None if name == "__main__" or name in sys.stdlib_module_names else find_spec(name)
    if spec and spec.submodule_search_locations:
        return [file for folder in spec.submodule_search_locations for file in Path(folder).rglob("*.py")]
    return [Path(spec.origin)] if spec and spec.origin else []


def _code_digest(files: list[Path]) -> str:
    # Neither where it is installed nor the line ends of a checkout change what code does.
    each = sorted((file.name, digest(file.read_bytes().replace(b"\r\n", b"\n"))) for file in files)
    return digest(each)[:16] if files else "missing"
