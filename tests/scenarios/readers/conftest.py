import pytest

from tables import Reader


@pytest.fixture
def reader(tmp_path):
    return Reader(tmp_path)
