"""The worth of each limit, against solving again with the limit moved."""

import pytest

from mosaik_microgrid import run
from mosaik_microgrid.controllers.planning.stopping import StoppingRules
from mosaik_microgrid.controllers.schedules.central import plan_centrally
from mosaik_microgrid.controllers.schedules.stochastic.method import plan_for_possible_days
from support import outlook_of, scenario, visits

STEP = 0.01
STORE = {"type": "battery", "capacity_kwh": 23, "power_kw": 9, "soc_min": 0.1}
DIESEL = {"type": "generator", "p_max_kw": 21, "p_min_kw": 12, "cost_per_kwh": 0.25, "min_up": "3h"}
ROOM = {"capacity_kwh_per_k": 2, "ua_kw_per_k": 0.5, "cooling_kw": 5.5, "start_c": 25}
WEATHER = {"temp_air_c": 35, "ghi_w_per_m2": 300, "latitude_deg": 50, "longitude_deg": 170, "wind_m_per_s": 9}


def site(components, buy=(0.1, 0.42, 0.17, 0.5), **keys):
    return scenario(components, buy=list(buy), step="1h", **{"control": {"schedule": "central"}} | keys)


def load(*p_kw, **keys):
    return {"type": "load", "p_kw": list(p_kw), **keys}


SITES = {
    "battery": site({"store": STORE, "hall": load(20, 30, 25, 40)}, buy=(0.1, 0.12, 0.45, 0.5)),
    "connection": site(
        {"store": STORE, "hall": load(20, 2, 27, 1)},
        grid={"import_limit_kw": 26, "export_limit_kw": 0.5, "sell_ratio": 0.8},
    ),
    "negative prices": site({"store": STORE, "hall": load(20, 30, 25, 40)}, buy=(-0.3, -0.1, -0.2, -0.4)),
    "generator": site({"diesel": DIESEL | {"cost_per_kw2h": 1e-4}, "hall": load(20, 30, 25, 40)}),
    "heat": site(
        {
            "chp": {"type": "chp", "p_max_kw": 10, "heat_ratio": 1.5, "cost_per_kwh": 0.2},
            "boiler": {"type": "boiler", "heat_max_kw": 12, "cost_per_kwh": 0.06},
            "hall": load(20, 30, 25, 40, heat_kw=[20, 9, 30, 18]),
        }
    ),
    "island": site(
        {
            "diesel": DIESEL,
            "store": STORE | {"grid_forming": False},
            "turbine": {"type": "wind", "rated_kw": 4},
            "hall": load(20, 43, 15, 40),
        },
        grid={"outages": [{"from": "01:00", "to": "02:00"}]},
        weather=WEATHER,
        control={"schedule": "central", "reserve_kw": 3},
    ),
    "zones": site(
        {"house": {"type": "building", "zones": {"room": ROOM}}, "roof": {"type": "pv", "rated_kw": 1}},
        weather=WEATHER,
    ),
    "cars": site({"lot": {"type": "parking", "visits": visits((0, 4, 60, 0.2, 0.5, 7))}}),
}


def centrally(outlook, stopping):
    return plan_centrally(outlook, stopping, with_shadow_prices=True)


def planned(document, planner, overrides=()):
    outlook = outlook_of(document, {"control.gap": 0} | dict(overrides))
    return planner(outlook, StoppingRules.of(outlook.site.control))


def path_of(part, limit):
    if part == "grid":
        return ["control" if limit == "reserve_kw" else "grid", limit]
    return [
        "components",
        part,
        *{"house": ["zones", "room", limit], "lot": ["visits", limit, 0]}.get(part, [limit]),
    ]


def check_by_solving_again(document, planner):
    plan = planned(document, planner)
    table = plan.tables["sensitivities"]
    for part, limit, worth in zip(*table.values(), strict=True):
        value, path = document, path_of(part, limit)
        for key in path:
            value = value[key]
        again = planned(document, planner, {".".join(map(str, path)): value + STEP})
        assert worth == pytest.approx((plan.objective - again.objective) / STEP, abs=2e-3), (part, limit)
    return {(part, limit): worth for part, limit, worth in zip(*table.values(), strict=True)}


@pytest.mark.parametrize(
    ("name", "binding"),
    [
        ("battery", {"capacity_kwh"}),
        ("connection", {"import_limit_kw", "export_limit_kw"}),
        ("negative prices", {"power_kw"}),
        ("generator", {"p_max_kw", "p_min_kw"}),
        ("heat", {"p_max_kw", "heat_max_kw"}),
        ("island", {"p_max_kw", "power_kw", "rated_kw", "reserve_kw"}),
        ("zones", {"cooling_kw", "rated_kw"}),
        ("cars", {"max_kw"}),
    ],
)
def test_each_worth_is_what_solving_again_saves(name, binding):
    worths = check_by_solving_again(SITES[name], centrally)
    assert binding <= {limit for (_, limit), worth in worths.items() if abs(worth) > 0.01}


@pytest.mark.parametrize(
    "settings", [{}, {"cvar_weight": 0.6, "cvar_level": 0.6}, {"formulation": "foresight"}]
)
def test_so_it_is_over_several_possible_days(settings):
    days = [
        kw
        for day in ([20.3, 31.1, 25.6, 40.2], [7.4, 3.7, 12.9, 6.5], [29.8, 43.3, 17.6, 33.4])
        for kw in day + [0] * 20
    ]
    history = {"start": "2024-07-01", "duration": "3d", "components": {"hall": {"p_kw": days}}}
    document = site(
        {"store": STORE, "diesel": DIESEL, "hall": load(20, 30, 25, 40)},
        grid={"import_limit_kw": 26, "settlement": {"imbalance_per_kwh": 0.03}},
        control={"schedule": "stochastic", "stochastic": {"history": history, **settings}},
    )
    worths = check_by_solving_again(document, plan_for_possible_days)
    assert worths["diesel", "p_max_kw"] > 0.01


def test_at_a_kink_it_lies_between_the_worth_of_one_more_and_of_one_less():
    def objective(kw):
        return planned(document, centrally, {"components.diesel.p_max_kw": kw}).objective

    document = site({"diesel": DIESEL | {"p_min_kw": 0}, "hall": load(21, 21, 21, 21)})
    more, less = objective(21) - objective(22), objective(20) - objective(21)
    assert (more, less) == pytest.approx((0, 0.17 + 0.25))
    assert more - 1e-6 <= planned(document, centrally).tables["sensitivities"]["worth"][0] <= less + 1e-6


@pytest.mark.parametrize("step", range(4))
def test_a_steps_price_is_the_worth_of_one_more_kwh_of_sun(step):
    sun_kw = [3.0, 4.0, 40.0, 6.0]
    parts = {"store": STORE, "roof": {"type": "pv", "available_kw": sun_kw}, "hall": load(20, 30, 25, 9)}
    document = site(parts, grid={"sell_ratio": 0.8})
    results = run(document, {"control.gap": 0})
    more_kw = [kw + STEP * (n == step) for n, kw in enumerate(sun_kw)]
    again = planned(document, centrally, {"components.roof.available_kw": more_kw})
    price = results.table("plan").query("part == 'roof'").price_per_kwh.iloc[step]
    assert price == pytest.approx((results.summary["plan"]["objective"] - again.objective) / STEP, abs=1e-4)


def test_a_unit_with_one_output_has_both_limits():
    plan = planned(SITES["generator"], centrally, {"components.diesel.p_min_kw": 21})
    assert plan.tables["sensitivities"]["limit"] == ["p_max_kw", "p_min_kw"]


def test_a_run_writes_them_once_for_each_plan_and_not_for_replans():
    changes = {"forecast.load": 0.1, "components.hall": load(1, 1, 1, 1), "control.realtime": "central-mpc"}
    results = run(SITES["cars"], changes)
    assert results.summary["replans"] > 0
    ((part, limit, worth),) = results.table("sensitivities")[["part", "limit", "worth"]].to_numpy()
    # A kWh in each of the two cheapest hours replaces one in the third cheapest.
    assert (part, limit, worth) == ("lot", "max_kw", pytest.approx(2 * 0.42 - 0.1 - 0.17))
