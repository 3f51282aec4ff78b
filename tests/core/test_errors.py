import pytest

from mosaik_microgrid.core.errors import suggest


@pytest.mark.parametrize("word", ["laod", "LOAD", "load.", "\uff4c\uff4f\uff41\uff44"])
def test_a_word_is_known_in_any_case_or_width(word):
    assert suggest(word, ["pv", "Load"]) == "did you mean 'Load'?"


def test_a_long_list_is_cut():
    assert suggest("x", map(str, range(1000))).endswith(", 38, 39 and 960 more")
