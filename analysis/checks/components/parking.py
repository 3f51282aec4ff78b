"""A parking lot: who was there, each car's storage equation and limits, and what each visit lacked."""

import numpy as np

from ....core.arrays import Array, Indices
from ....models.ev.parking import CHARGING_KW, Parking
from ...stored.tables import Frame
from ..evidence import NOISE, ROUNDING, Evidence, GridSupport, Rows
from .storage import stored_kw

CAR_TOLERANCE = 100 * ROUNDING


def check(run: Evidence, lot: Parking) -> GridSupport:
    """Check the charge points in use, each car's power and energy, the lot's sums, and the shortfalls."""
    stays, step_s = lot.stays, run.site.step
    step, visit = _presence(run, lot)
    until_s = np.minimum(stays.departure_s[visit], (step + 1) * step_s)
    share = (until_s - np.maximum(stays.arrival_s[visit], step * step_s)) / step_s
    available = run.available(lot.name)
    discharge_kw = _discharge_ratings_kw(lot)[visit] * share * available[step]
    present = np.bincount(step, minlength=run.steps)
    run.matches(lot.name, "cars", present * 1.0, tolerance=0)
    _check_charge_points(run, lot)
    cars = run.rows("cars", lot.name, "visit", step, visit)
    if cars is not None:
        rows, arrival_kwh = Rows(step, lambda n: f"visit {visit[n]}"), _arrival_kwh(lot, cars)
        _check_cars(run, lot, cars, rows, share, discharge_kw, arrival_kwh)
        _check_shared_limits(run, lot, cars, step, NOISE + ROUNDING * present)
        _check_totals(run, lot, cars, step, NOISE + ROUNDING * present)
        _check_visits(run, lot, cars, arrival_kwh)
    return GridSupport(
        forming_kw=np.bincount(step, discharge_kw, run.steps).astype(float),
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


def _discharge_ratings_kw(lot: Parking) -> Array:
    limits = [kw for kw in (lot.stays.max_discharge_kw, lot.max_discharge_kw) if kw is not None]
    kw = np.minimum(limits[0], limits[-1]) if limits else lot.stays.max_kw
    return np.asarray(kw * (lot.stays.max_kw > 0) * lot.v2g)


def _arrival_kwh(lot: Parking, cars: Frame) -> Array:
    """A fleet's vehicle comes back with what it was last recorded with, less its trip."""
    stays, last_kwh = lot.stays, dict(zip(cars["visit"], cars["energy_kwh"], strict=True))
    arrival_kwh, previous = stays.soc_arrival * stays.capacity_kwh, stays.column("previous")
    for visit in sorted(np.flatnonzero(previous >= 0), key=lambda n: lot.visits.arrival_s[n]):
        left_kwh = last_kwh.get(previous[visit], arrival_kwh[previous[visit]])
        arrival_kwh[visit] = max(left_kwh - stays.column("trip_kwh")[visit], 0.0)
    return arrival_kwh


def _check_cars(
    run: Evidence,
    lot: Parking,
    cars: Frame,
    rows: Rows,
    share: Array,
    discharge_kw: Array,
    arrival_kwh: Array,
) -> None:
    visit, p_kw, energy_kwh = (cars[column].to_numpy() for column in ("visit", "p_kw", "energy_kwh"))
    stays, per_kw = lot.stays[visit], lot.charge_efficiency * run.hours
    capacity, rating_kw = stays.capacity_kwh, stays.max_kw * run.available(lot.name)[rows.step]
    charge_kw = rating_kw * share * (rating_kw >= lot.min_kw - CAR_TOLERANCE)
    start_kwh = np.where(np.diff(visit, prepend=-1) > 0, arrival_kwh[visit], np.roll(energy_kwh, 1))
    run.within(lot.name, "p_kw", p_kw, -discharge_kw, charge_kw, CAR_TOLERANCE, rows)
    due_kwh = start_kwh + stored_kw(lot, p_kw) * run.hours
    run.equal(lot.name, "energy_kwh", energy_kwh, due_kwh, CAR_TOLERANCE, rows)
    top = np.where(stays.column("stated_soc") > stays.soc_target, stays.soc_target, 1.0).clip(max=lot.soc_max)
    high = np.maximum(np.maximum(top, stays.soc_arrival) * capacity, arrival_kwh[visit])
    run.within(
        lot.name,
        "energy_kwh",
        energy_kwh,
        np.minimum(lot.soc_min * capacity, start_kwh),
        high,
        CAR_TOLERANCE,
        rows,
    )
    fullest_kwh = np.minimum(start_kwh + charge_kw * per_kw, high)
    if lot.taper_soc is not None:
        kept = np.exp(-charge_kw * per_kw / (capacity - lot.taper_soc * capacity))
        tapered_kwh = capacity - (capacity - start_kwh) * kept
        run.within(lot.name, "energy_kwh under the taper", energy_kwh, 0.0, tapered_kwh, NOISE, rows)
        fullest_kwh = np.minimum(fullest_kwh, tapered_kwh - 1e-6 * capacity * (kept < 1e-6))
    if (lot.min_kw or lot.step_kw) and not lot.foreign:
        # A car takes less than it is offered when it can take no more, and when it finishes.
        sated = (energy_kwh > fullest_kwh - CAR_TOLERANCE) | (
            np.abs(energy_kwh - stays.soc_target * capacity) < CAR_TOLERANCE
        )
        level_kw = np.round(p_kw / share / lot.step_kw) * lot.step_kw * share if lot.step_kw else p_kw
        given_kw = np.where(sated | (p_kw < CAR_TOLERANCE), p_kw, np.maximum(level_kw, lot.min_kw * share))
        run.equal(lot.name, "p_kw, by min_kw and step_kw,", p_kw, given_kw, CAR_TOLERANCE, rows)


def _check_shared_limits(run: Evidence, lot: Parking, cars: Frame, step: Indices, tolerance: Array) -> None:
    p_kw = cars["p_kw"].to_numpy()
    if lot.limit_kw is not None:
        run.within(lot.name, "p_kw", run.column(lot.name, "p_kw"), -lot.limit_kw, lot.limit_kw, tolerance)
    points = lot.stays.column("charge_point")[cars["visit"].to_numpy()]
    for name, panel in (lot.panels or {}).items():
        own = np.isin(points, [point for point in set(points.tolist()) if panel.feeds(point)])
        load_kw = np.bincount(step, p_kw * own, run.steps)
        run.within(
            lot.name, f"the power of the panel {name}", load_kw, -panel.limit_kw, panel.limit_kw, tolerance
        )


def _check_totals(run: Evidence, lot: Parking, cars: Frame, step: Indices, tolerance: Array) -> None:
    visit, p_kw, energy_kwh = (cars[column].to_numpy() for column in ("visit", "p_kw", "energy_kwh"))
    staying = lot.stays.departure_s[visit] > (step + 1) * run.site.step
    delivered_kwh = np.bincount(step, np.maximum(-p_kw, 0), run.steps) * run.hours
    run.matches(lot.name, "p_kw", np.bincount(step, p_kw, run.steps), tolerance)
    run.matches(lot.name, "energy_kwh", np.bincount(step, energy_kwh * staying, run.steps), tolerance)
    run.matches(lot.name, "wear_cost", lot.wear_per_kwh * delivered_kwh, tolerance * max(lot.wear_per_kwh, 1))


def _check_visits(run: Evidence, lot: Parking, cars: Frame, arrived_kwh: Array) -> None:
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

    final_kwh = arrived_kwh.copy()
    last = cars.drop_duplicates("visit", keep="last")
    final_kwh[last["visit"]] = last["energy_kwh"]
    arrival_kwh, target_kwh = stays.soc_arrival * stays.capacity_kwh, stays.soc_target * stays.capacity_kwh
    # A car that outlasts the run owes only the share of its charge that its stay so far makes up.
    ahead_s = np.maximum(stays.departure_s - site.end_s, 0)
    left = np.minimum(ahead_s / np.maximum(stays.departure_s - np.maximum(stays.arrival_s, 0), 1e-9), 1)
    due_kwh = target_kwh - left * np.maximum(target_kwh - arrival_kwh, 0)
    figures = {
        "arrival_kwh": arrived_kwh[visit],
        "energy_kwh": final_kwh[visit],
        "due_kwh": due_kwh,
        "shortfall_kwh": np.maximum(due_kwh - final_kwh[visit], 0),
    }
    if "starts" in visits:
        number, charging = cars["visit"].to_numpy(), cars["p_kw"].to_numpy() > CHARGING_KW
        went_on = np.roll(charging, 1) & (np.diff(number, prepend=-1) == 0)
        figures["starts"] = np.bincount(number, charging & ~went_on, len(lot.stays))[visit].astype(float)
    for column, due in figures.items():
        run.equal(name, f"the settled {column}", visits[column].to_numpy(), due, rows=rows)
    run.matches(name, "ev_shortfall_kwh", np.bincount(rows.step, visits["shortfall_kwh"], run.steps))
    run.matches(name, "penalty", run.column(name, "ev_shortfall_kwh") * site.penalties.ev_per_kwh)
