"""A run's results on their way from a worker, which may share no folder with the study."""

import json
import zlib
from base64 import b64decode, b64encode
from pathlib import Path
from typing import cast

from ....analysis.results import Results
from ....analysis.study import Row
from ....core.context import Keys
from ....core.links import Json
from ...folder import FILES, publish, staged
from ...readers.document import Document, overridden
from ...readers.yaml_file import to_yaml


def with_results(row: Row, results: Results) -> Row:
    """The row with the run's files in it, as text that survives JSON."""
    files = {name: b64encode(zlib.compress(own, 1)).decode() for name, own in results.contents().items()}
    return cast(Row, {**row, "files": files})


def store_results(row: Row, out: Path, document: dict[str, object], overrides: Keys) -> bool:
    """Take the files out of a row and write them as a results folder. Returns whether it had any."""
    if not (sent := cast(Json, row).pop("files", None)):
        return False
    files = {name: zlib.decompress(b64decode(sent[name])) for name in FILES if name in sent}
    # The worker's own scenario names its copies of the data files, which are gone by now.
    versions = {"versions": json.loads(files["summary.json"])["versions"]}
    files["scenario.yaml"] = to_yaml(overridden(Document(document), overrides).values | versions).encode()
    with staged(out) as staging:
        for name, content in files.items():
            (staging / name).write_bytes(content)
        publish(out, complete=True)
    return True
