"""The package runs where Numba has no folder for its cache."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mosaik_microgrid
from support import scenario, visits

ROOT = Path(mosaik_microgrid.__file__).parent


@pytest.mark.slow
def test_it_runs_from_a_folder_that_cannot_be_written(tmp_path):
    """A file in the place of each folder for a cache stops even root, whom permissions do not."""
    copy = tmp_path / "site" / "mosaik_microgrid"
    left_out = shutil.ignore_patterns(".*", "__pycache__", "tests", "docs", "results", "build", "*.egg-info")
    shutil.copytree(ROOT, copy, ignore=left_out)
    for folder in [own for own in copy.rglob("*") if own.is_dir() and (own / "__init__.py").exists()]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    lot = {"lot": {"type": "parking", "visits": visits((0, 3, 40, 0.5, 0.8, 11))}}
    (tmp_path / "lot.yaml").write_text(json.dumps(scenario(lot)))
    env = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA_", "XDG_"))}
    env |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(copy.parent)}
    command = [sys.executable, "-m", "mosaik_microgrid", "run", "lot.yaml"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("set NUMBA_CACHE_DIR to a folder that can be written") == 1


def test_every_kernel_is_compiled_in_that_way():
    folders = ("analysis", "controllers", "core", "models", "scenarios", "simulators")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    assert [file.name for file in files if "import njit" in file.read_text(encoding="utf-8")] == [
        "compiled.py"
    ]
