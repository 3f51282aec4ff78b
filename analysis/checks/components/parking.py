"""A parking lot: who was there, each car's storage equation and limits, and what each visit lacked."""

import numpy as np

from ....core.arrays import Array, Indices
from ....models.ev.parking import Parking
from ...stored.tables import Frame
from ..evidence import NOISE, ROUNDING, Evidence, GridSupport, Rows
from .storage import stored_kw

CAR_TOLERANCE = 100 * ROUNDING


def check(run: Evidence, lot: Parking) -> GridSupport:
    """Check the charge points in use, each car's power and energy, the lot's sums, and the shortfalls."""
    stays, step_s = lot.stays, run.site.step
    step, visit = _presence(run, lot)
    until_s = np.minimum(stays.departure_s[visit], (step + 1) * step_s)
    limit_kw = stays.max_kw[visit] * (until_s - np.maximum(stays.arrival_s[visit], step * step_s)) / step_s
    available = run.available(lot.name)
    limit_kw = limit_kw * available[step]
    present = np.bincount(step, minlength=run.steps)
    run.matches(lot.name, "cars", present * 1.0, tolerance=0)
    _check_charge_points(run, lot)
    cars = run.rows("cars", lot.name, "visit", step, visit)
    if cars is not None:
        _check_cars(run, lot, cars, limit_kw, Rows(step, lambda n: f"visit {visit[n]}"))
        _check_totals(run, lot, cars, step, NOISE + ROUNDING * present)
        _check_visits(run, lot, cars)
    return GridSupport(
        forming_kw=np.bincount(step, limit_kw, run.steps).astype(float) * lot.v2g,
        reactive_share=np.minimum(present / (lot.charge_points or 1), 1) * available,
    )


def _presence(run: Evidence, lot: Parking) -> tuple[Indices, Indices]:
    """The step and visit of every time that a car is plugged in, visit by visit."""
    stays = lot.stays
    first = np.clip(stays.arrival_s // run.site.step, 0, run.steps).astype(int)
    stop = np.clip(np.ceil(stays.departure_s / run.site.step), 0, run.steps).astype(int)
    lengths = (stop - first) * (stays.departure_s > stays.arrival_s)
    visit = np.repeat(np.arange(len(stays)), lengths)
    return np.arange(len(visit)) + (first + lengths - np.cumsum(lengths))[visit], visit


def _check_charge_points(run: Evidence, lot: Parking) -> None:
    if lot.charge_points is None:
        return
    stays = lot.stays[lot.stays.departure_s > lot.stays.arrival_s]
    moments_s = np.sort(stays.arrival_s)
    taken = np.arange(1.0, len(stays) + 1) - np.searchsorted(np.sort(stays.departure_s), moments_s, "right")
    rows = Rows(np.maximum(moments_s // run.site.step, 0).astype(int), lambda _: "charge points in use")
    run.within(lot.name, "the number", taken, 0.0, lot.charge_points, rows=rows)


def _check_cars(run: Evidence, lot: Parking, cars: Frame, limit_kw: Array, rows: Rows) -> None:
    visit, p_kw, energy_kwh = (cars[column].to_numpy() for column in ("visit", "p_kw", "energy_kwh"))
    capacity, soc_arrival = lot.stays.capacity_kwh[visit], lot.stays.soc_arrival[visit]
    start_kwh = np.where(np.diff(visit, prepend=-1) > 0, soc_arrival * capacity, np.roll(energy_kwh, 1))
    run.within(lot.name, "p_kw", p_kw, -limit_kw * lot.v2g, limit_kw, CAR_TOLERANCE, rows)
    due_kwh = start_kwh + stored_kw(lot, p_kw) * run.hours
    run.equal(lot.name, "energy_kwh", energy_kwh, due_kwh, CAR_TOLERANCE, rows)
    low = np.minimum(lot.soc_min * capacity, start_kwh)
    high = np.maximum(lot.soc_max, soc_arrival) * capacity
    run.within(lot.name, "energy_kwh", energy_kwh, low, high, CAR_TOLERANCE, rows)


def _check_totals(run: Evidence, lot: Parking, cars: Frame, step: Indices, tolerance: Array) -> None:
    visit, p_kw, energy_kwh = (cars[column].to_numpy() for column in ("visit", "p_kw", "energy_kwh"))
    staying = lot.stays.departure_s[visit] > (step + 1) * run.site.step
    delivered_kwh = np.bincount(step, np.maximum(-p_kw, 0), run.steps) * run.hours
    run.matches(lot.name, "p_kw", np.bincount(step, p_kw, run.steps), tolerance)
    run.matches(lot.name, "energy_kwh", np.bincount(step, energy_kwh * staying, run.steps), tolerance)
    run.matches(lot.name, "wear_cost", lot.wear_per_kwh * delivered_kwh, tolerance * max(lot.wear_per_kwh, 1))


def _check_visits(run: Evidence, lot: Parking, cars: Frame) -> None:
    """A visit is settled in the step in which its car leaves, or else in the run's last."""
    name, site = lot.name, run.site
    settled = np.minimum(np.ceil(lot.stays.departure_s / site.step), site.steps).astype(int) - 1
    visit = np.flatnonzero(settled < run.steps)
    visits = run.rows("visits", name, "visit", settled[visit], visit)
    if visits is None:
        return
    stays, rows = lot.stays[visit], Rows(settled[visit], lambda n: f"visit {visit[n]}")
    times_s = {
        "arrival": lot.visits.arrival_s[visit],
        "plugged": np.where(stays.arrival_s < stays.departure_s, stays.arrival_s, np.nan),
        "departure": stays.departure_s,
    }
    for column, due_s in times_s.items():
        run.equal(name, f"{column}, in seconds,", run.seconds(visits[column]), due_s, 1e-3, rows)

    final_kwh = lot.stays.soc_arrival * lot.stays.capacity_kwh
    last = cars.drop_duplicates("visit", keep="last")
    final_kwh[last["visit"]] = last["energy_kwh"]
    arrival_kwh, target_kwh = stays.soc_arrival * stays.capacity_kwh, stays.soc_target * stays.capacity_kwh
    # A car that outlasts the run owes only the share of its charge that its stay so far makes up.
    ahead_s = np.maximum(stays.departure_s - site.end_s, 0)
    left = np.minimum(ahead_s / np.maximum(stays.departure_s - np.maximum(stays.arrival_s, 0), 1e-9), 1)
    due_kwh = target_kwh - left * np.maximum(target_kwh - arrival_kwh, 0)
    figures = {
        "arrival_kwh": arrival_kwh,
        "energy_kwh": final_kwh[visit],
        "due_kwh": due_kwh,
        "shortfall_kwh": np.maximum(due_kwh - final_kwh[visit], 0),
    }
    for column, due in figures.items():
        run.equal(name, f"the settled {column}", visits[column].to_numpy(), due, rows=rows)
    run.matches(name, "ev_shortfall_kwh", np.bincount(rows.step, visits["shortfall_kwh"], run.steps))
    run.matches(name, "penalty", run.column(name, "ev_shortfall_kwh") * site.penalties.ev_per_kwh)
