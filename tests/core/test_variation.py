"""A synthetic year."""

import numpy as np
import pytest

from mosaik_microgrid import load
from support import scenario


def days(start="2023-01-01", count=365, seed=0, typical=10, **vary):
    hall = {"type": "load", "p_kw": {"daily": [typical], "vary": vary}}
    site = scenario({"hall": hall}, start=start, duration=f"{count}d", step="1h", timezone="UTC", seed=seed)
    return load(site).site.components["hall"].p_kw.values.reshape(count, 24)


def test_each_factor_has_its_stated_size():
    assert days(season=0.5)[[171, 354], 0] == pytest.approx([15, 5], abs=0.01)
    assert days(sky=0.6).std() == pytest.approx(6 / np.sqrt(3), rel=0.1)
    noisy = days(noise=0.2)
    assert (noisy.mean(), noisy.std()) == pytest.approx((10, 2), rel=0.05)


def test_series_share_the_sky_but_not_the_noise():
    assert days(count=9, sky=0.5) + days(count=9, sky=-0.5) == pytest.approx(20)
    assert abs(np.corrcoef(days(noise=0.2).ravel(), days(typical=11, noise=0.2).ravel())[0, 1]) < 0.1


def test_a_date_depends_on_the_seed_and_not_on_the_run():
    vary = {"sky": 0.5, "noise": 0.1}
    assert days(count=9, **vary)[4] == pytest.approx(days("2023-01-05", 1, **vary)[0])
    assert days(count=1, **vary) != pytest.approx(days(count=1, seed=1, **vary))
