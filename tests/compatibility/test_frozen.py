"""A release's folder stays as it was recorded, also through a renaming across the whole project."""

from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).parent.glob("release_*"))


def test_the_first_release_is_found():
    assert "release_1" in [release.name for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_no_file_has_changed(release, probes):
    lines = (release / probes.SUMS).read_text(encoding="utf-8").splitlines()
    recorded = {name: digest for digest, name in (line.split("  ", 1) for line in lines)}
    assert probes.digests(release) == recorded, "restore these files: see tests/compatibility/README.md"
