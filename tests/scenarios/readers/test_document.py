import pytest

from mosaik_microgrid import load
from mosaik_microgrid.core.errors import InputError
from support import scenario

SHOP = scenario({"shop": {"type": "load", "p_kw": 5}})


def refusal(overrides):
    with pytest.raises(InputError) as failure:
        load(SHOP, overrides)
    return str(failure.value)


@pytest.mark.parametrize("override", ["components.shpo.p_kw=3", "components.shpo=null"])
def test_a_misspelt_component_suggests_the_right_one(override):
    path = override.partition("=")[0]
    assert refusal([override]) == f"--set {path}: no component is named 'shpo'; did you mean 'shop'?"


def test_a_component_can_be_added_key_by_key():
    site = load(SHOP, {"components.shop2.p_kw": 3, "components.shop2.type": "load"}).site
    assert list(site.components) == ["shop", "shop2"]


@pytest.mark.parametrize(
    "overrides", [{"seed": "x"}, {"grid..x": 1}, {"components.shpo.p_kw": 3}, {"seed": object()}]
)
def test_overrides_from_python_are_not_called_by_the_flag(overrides):
    assert refusal(overrides).startswith(f"override {next(iter(overrides))}: ")
