"""The audit against a plant that ignores one of the limits of real cars and chargers."""

import pytest

from mosaik_microgrid import load, run
from mosaik_microgrid.simulators.parking import ParkingDevice
from support import scenario, visits

CARS = visits((0, 1, 20, 0.5, 0.95, 11), (0, 4, 20, 0.5, 0.7, 11), (2, 4, 20, 0.6, 0.8, 11))


@pytest.mark.parametrize(
    ("keys", "schedule", "finding"),
    [
        ({"min_kw": 4}, "baseline", "p_kw, by min_kw and step_kw, of visit 1"),
        ({"step_kw": 0.69}, "baseline", "p_kw, by min_kw and step_kw, of visit"),
        ({"taper_soc": 0.6}, "uncontrolled", "energy_kwh under the taper of visit 0"),
        ({"limit_kw": 15}, "uncontrolled", "lot: p_kw is 22"),
        ({"panels": {"east": {"limit_kw": 5, "charge_points": [2]}}}, "uncontrolled", "the panel east"),
        (
            {"visits": CARS | {"vehicle": ["van", "", "van"], "trip_kwh": [0, 0, 1]}},
            "baseline",
            "arrival_kwh of visit 2",
        ),
    ],
)
def test_a_plant_that_ignores_a_key_is_found_out(monkeypatch, keys, schedule, finding):
    def site(**more):
        lot = {"type": "parking", "visits": CARS, **more}
        return scenario({"lot": lot}, control={"schedule": schedule}, engine="direct")

    assert run(site(**keys)).summary["audit"] == {"passed": True, "findings": []}
    plain, made = load(site()).site.components["lot"], ParkingDevice.__init__
    monkeypatch.setattr(ParkingDevice, "__init__", lambda self, _, *rest: made(self, plain, *rest))
    assert finding in " ".join(run(site(**keys)).summary["audit"]["findings"])
