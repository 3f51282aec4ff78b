"""What a foreign plant needs on this machine."""

import os
from importlib.util import find_spec

from ...core.errors import InputError
from ...models.external.devices import Outside


def lacking(outside: Outside) -> list[str]:
    """Found without importing or opening anything."""
    lacks = [f"{file}: no such file" for file in outside.files() if not os.path.isfile(file)]
    lacks += [
        f"the environment variable {name} is not set" for name in outside.secrets() if name not in os.environ
    ]
    if not all(map(find_spec, outside.modules())):
        lacks.append(f'this needs an extra: pip install "mosaik-microgrid[{outside.extra}]"')
    return lacks


def require(outside: Outside) -> None:
    """Raise `InputError` with all that is lacking, if anything is."""
    if lacks := lacking(outside):
        raise InputError("\n".join(lacks))
