"""A building: each zone's temperature and heat, its comfort, and its shifted and shed load."""

import numpy as np

from ....core.arrays import Array
from ....models.components.building.building import Building
from ...stored.tables import Frame
from ..evidence import NOISE, RELATIVE, ROUNDING, Evidence, GridSupport, Rows, before


def check(run: Evidence, building: Building) -> GridSupport:
    """Check each zone against the RC network, then comfort, load shifting, load shedding and penalty."""
    names = np.array(list(building.all_zones), dtype=object)
    steps = np.repeat(np.arange(run.steps), len(names))
    zones = run.rows("zones", building.name, "zone", steps, np.tile(names, run.steps))
    occupancy, tracking_cost = building.occupancy.over(run.window), np.zeros(run.steps)
    if zones is not None:
        _check_zones(run, building, zones, Rows(steps, lambda n: f"zone {names[n % len(names)]}"))
        air_c = zones["temp_c"].to_numpy().reshape(run.steps, -1)
        _check_comfort(run, building, air_c)
        off_k2 = ((air_c - (building.set_point_c or 0.0)) ** 2).sum(axis=1)
        tracking_cost = building.tracking_per_k2h * (occupancy > 0) * off_k2 * run.hours
    demand_kw = building.load_kw.over(run.window) + building.appliances_kw * occupancy
    _check_shift(run, building, demand_kw)
    _check_supply(run, building, demand_kw, tracking_cost)
    return GridSupport()


def _check_zones(run: Evidence, building: Building, zones: Frame, rows: Rows) -> None:
    name, network = building.name, building.network(run.hours)
    air_c, mass_c, hvac_kw = (
        zones[column].to_numpy().reshape(run.steps, -1) for column in ("temp_c", "mass_c", "hvac_kw")
    )
    start_c = before(np.hstack([air_c, mass_c[:, network.mass_of]]), building.initial_state()["temp_c"])
    heat_kw = network.free_heat_kw(run.weather, run.window)
    heat_kw[: network.zones] += hvac_kw.T
    due_c = (network.a @ start_c.T + network.b @ heat_kw).T
    due_mass_c = np.full_like(mass_c, np.nan)
    due_mass_c[:, network.mass_of] = due_c[:, network.zones :]
    tolerance = 1e-6 + ROUNDING * network.response.sum(axis=1).max()
    run.equal(name, "temp_c", air_c.ravel(), due_c[:, : network.zones].ravel(), tolerance, rows)
    run.equal(name, "mass_c", mass_c.ravel(), due_mass_c.ravel(), tolerance, rows)

    low, high = (
        np.outer(run.available(name), kw).ravel() for kw in (-network.cooling_kw, network.heating_kw)
    )
    run.within(name, "hvac_kw", hvac_kw.ravel(), low, high, rows=rows)
    electric_kw, tolerance = np.zeros(run.steps), NOISE + ROUNDING * network.zones
    for attr, zones_kw, district, cop in (
        ("heat_kw", hvac_kw, building.district_heating, building.heating_cop or building.cop),
        ("cooling_kw", -hvac_kw, building.district_cooling, building.cop),
    ):
        supplied_kw = np.maximum(zones_kw, 0).sum(axis=1)
        run.matches(name, attr, supplied_kw * district, tolerance)
        electric_kw += supplied_kw * (not district) / cop
    run.matches(name, "hvac_kw", electric_kw, tolerance)


def _check_comfort(run: Evidence, building: Building, air_c: Array) -> None:
    name = building.name
    run.matches(name, "temp_c", air_c.mean(axis=1))
    run.matches(name, "temp_min_c", air_c.min(axis=1))
    run.matches(name, "temp_max_c", air_c.max(axis=1))
    low_c, high_c = building.band_c(run.window)
    outside_k = np.abs(air_c - np.clip(air_c, low_c[:, None], high_c[:, None]))
    # A zone that is outside by no more than noise may or may not be counted.
    least, most = ((outside_k * (outside_k > floor)).sum(axis=1) * run.hours for floor in (NOISE, 0))
    tolerance = NOISE + ROUNDING * air_c.shape[1] * run.hours
    run.within(name, "discomfort_kh", run.column(name, "discomfort_kh"), least, most, tolerance)


def _check_shift(run: Evidence, building: Building, demand_kw: Array) -> None:
    name, rule = building.name, building.shiftable
    shift_kw, periods = run.column(name, "shift_kw"), rule.periods(run.site)
    movable_kw = rule.share * demand_kw * (periods[: run.steps] >= 0)
    run.within(name, "shift_kw", shift_kw, (rule.min - 1) * movable_kw, (rule.max - 1) * movable_kw)
    closing = ((periods >= 0) & (periods != np.append(periods[1:], -1)))[: run.steps]
    _, window = np.unique(periods[: run.steps], return_inverse=True)
    net_kwh, moved_kwh = (np.bincount(window, kw * run.hours)[window] for kw in (shift_kw, np.abs(shift_kw)))
    what = "the kWh shifted over a whole window"
    run.equal(name, what, net_kwh * closing, 0.0, NOISE + RELATIVE * moved_kwh)


def _check_supply(run: Evidence, building: Building, demand_kw: Array, tracking_cost: Array) -> None:
    name, prices = building.name, run.site.penalties
    shift_kw, unserved_kw = run.column(name, "shift_kw"), run.column(name, "unserved_kw")
    run.within(name, "unserved_kw", unserved_kw, 0.0, demand_kw + shift_kw)
    due_kw = demand_kw + shift_kw + run.column(name, "hvac_kw")
    run.equal(name, "p_kw + unserved_kw", run.column(name, "p_kw") + unserved_kw, due_kw)

    critical_kw = (1 - building.shiftable.share) * demand_kw
    shed_first = prices.shed_per_kwh <= prices.critical_per_kwh
    cheap_kw = np.minimum(unserved_kw, demand_kw + shift_kw - critical_kw if shed_first else critical_kw)
    cheap, dear = sorted([prices.shed_per_kwh, prices.critical_per_kwh])
    shed_cost = (cheap_kw * cheap + (unserved_kw - cheap_kw) * dear) * run.hours
    comfort_cost = run.column(name, "discomfort_kh") * prices.discomfort_per_kh + tracking_cost
    run.matches(name, "penalty", shed_cost + comfort_cost)
