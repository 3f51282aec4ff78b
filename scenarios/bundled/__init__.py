"""The scenarios that come with the package, as YAML files. This folder imports nothing of the package."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    """The names under which `load` and the commands find these scenarios, in alphabetical order."""
    return sorted(file.stem for file in _FOLDER.glob("*.yaml"))


def path(name: str) -> Path:
    """Where the YAML file of this name is installed. The name is not checked."""
    return _FOLDER / f"{name}.yaml"
