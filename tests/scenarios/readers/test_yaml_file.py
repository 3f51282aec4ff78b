import pytest

from mosaik_microgrid.core.errors import InputError
from mosaik_microgrid.scenarios.readers.yaml_file import parse_yaml, to_yaml


def read(text):
    return parse_yaml(text, "s.yaml").plain()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, text) for text in ("15:00", "2024-07-16", "2024-07-16 08:00:00", "no", "on", "yes", "0x1F")),
        *[("1e3", 1000.0), ("010", 10), ("-.5", -0.5), ("1_000", 1000), ("'10'", "10"), ("!!str 10", "10")],
        *[("true", True), ("False", False), ("null", None), ("", None)],
    ],
)
def test_scalars(text, value):
    got = read(f"key: {text}")["key"]
    assert (got, type(got)) == (value, type(value))


def test_keys_are_text_as_typed():
    assert read("{1: a, 010: b, true: c, 07:30: d}") == {"1": "a", "010": "b", "true": "c", "07:30": "d"}


def test_own_keys_win_a_merge_and_then_the_first_source():
    text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}"
    assert read(text)["c"] == {"x": 3, "y": 1, "z": 2}


def test_a_key_has_its_own_line_or_that_of_its_parent():
    tree = parse_yaml("# note\na:\n  b:\n    - 1\n    - c: 2\n", "s.yaml")
    assert [tree.line_of(key) for key in [("a",), ("a", "b", 1, "c"), ("a", "b", "x")]] == [2, 5, 3]


BOMB = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  b: 1\n  b: 2", "s.yaml:3: a.b: this key is given twice, first on line 2"),
        ("a: &a [*a]", r"s.yaml:1: \*a needs an anchor"),
        pytest.param(BOMB, "aliases may add at most", id="aliases"),
        pytest.param("[" * 50 + "]" * 50, "levels of nesting", id="nesting"),
        ("a: !!python/name:math.pi", "got the tag"),
        ("a:\n\tb: 1", "s.yaml:2: .*spaces, not tabs"),
        ("a:\xa01\nb: 2", "s.yaml:2: .*no-break space"),
        pytest.param(f"a: &a {'x' * 10**5}\nb: [{'*a,' * 300}]", "aliases may add at most", id="long text"),
        ("a: 1\n---\nb: 2", "s.yaml:3: expected one document"),
        ("a: 1\nb: \x07", "s.yaml:2: remove the control character"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_written_yaml_reads_back():
    texts = ["1e3", "010", "09", "no", "TRUE", "nULL", "", "15:00", ".nan", "a\nb", " é: #", "2024-07-16"]
    document = {"texts": texts, "numbers": [1e-9, 1e22, 0.1, -3], "7": {"on": True, "none": None}}
    assert read(to_yaml(document)) == document
