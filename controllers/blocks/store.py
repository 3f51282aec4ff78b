"""Planning a store of any carrier.

energy[t] = kept × energy[t−1] + gain × (η_c × charge[t] − discharge[t] / η_d),  charge or discharge
energy[end] + short − spare ≥ target

At the run's end `short` is penalised. At the far edge of a look-ahead it costs what refilling would, and
`spare` is worth what it will save.
"""

from collections.abc import Callable

import numpy as np
from pyomo.core import Binary, ConstraintList, Var

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.components.storage import Store
from ..milp.expressions import Block, Expression, Values
from ..planning import edge
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import EARLY, Interface, idling
from .terms import flows, total, variables

REFILL_SHARE = 0.5
"""The rule counts on this share of the power with which it could now charge, in case there is less later."""


def floor_soc(store: Store, outlook: Outlook) -> Array:
    """The least state of charge in each step, which self-discharge may take below `soc_min`."""
    kept, _ = store.dynamics(outlook.hours)
    soc = min(outlook.state_of(store)["soc"], store.soc_min)
    return np.asarray(soc * kept ** np.arange(1, len(outlook.window) + 1))


def block(
    b: Block, store: Store, outlook: Outlook, setpoint: str, draws: Callable[[float], Draws]
) -> Interface:
    """`draws` gives what it takes from the site for a flow into it."""
    steps, count, hours = outlook.steps, len(outlook.window), outlook.hours
    soc, capacity = outlook.state_of(store)["soc"], store.capacity_kwh
    power = store.power_kw * outlook.available(store.name)
    kept, gain = store.dynamics(hours)
    b.charge, b.discharge = variables(count, high=power), variables(count, high=power)
    b.energy = variables(count, floor_soc(store, outlook) * capacity, max(soc, store.soc_max) * capacity)
    b.short = Var(bounds=(0, None))
    b.rows = ConstraintList()
    for t in steps:
        stored = store.charge_efficiency * b.charge[t] - b.discharge[t] / store.discharge_efficiency
        b.rows.add(
            b.energy[t] == kept * (b.energy[t - 1] if t else soc * capacity) + gain * capacity * stored
        )
    b.spare = variables(int(outlook.open_ended))
    b.rows.add(b.energy[count - 1] + b.short - total(b.spare) >= store.soc_target * capacity)
    price = outlook.site.penalties.storage_per_kwh
    refill, worth = _edge_values(store, outlook, draws(1.0)) if outlook.open_ended else (price, 0.0)
    cost = store.wear_per_kwh * hours * total(b.discharge) + refill * b.short - worth * total(b.spare)
    outside = not store.soc_min - 1e-6 <= soc <= store.soc_max + 1e-6
    if outside or store.self_discharge_per_h:
        cost += price * _return_to_limits(b, store, outlook, outside)
    exclusive = [(b.charge[t], b.discharge[t]) for t in np.flatnonzero(power).tolist()]
    if store.self_discharge_per_h and store.soc_min and soc >= store.soc_min - 1e-6:
        # It may leak below its floor, but it cannot be discharged to there.
        b.leaked = variables(count, high=(store.soc_min - floor_soc(store, outlook)) * capacity)
        for t in np.flatnonzero(power).tolist():
            b.rows.add(b.energy[t] + b.leaked[t] >= store.soc_min * capacity)
            exclusive.append((b.leaked[t], b.discharge[t]))

    def flow_kw(values: Values) -> Array:
        return values(b.charge) - values(b.discharge)

    def read(values: Values) -> Schedule:
        return Schedule({setpoint: flow_kw(values).tolist()}, {"soc": (values(b.energy) / capacity).tolist()})

    # What is stored now needs no sun later, and what is used now leaves room for more.
    lateness = EARLY * np.arange(count) / count
    p_kw, heat_kw, cooling_kw = flows((b.charge, draws(1.0)), (b.discharge, draws(-1.0)))
    return Interface(
        p_kw or [0.0] * count,
        cost,
        Reach.of(count, power * min(draws(-1.0).p_kw, 0.0), power * draws(1.0).p_kw),
        read,
        heat_kw,
        cooling_kw,
        exclusive=exclusive,
        cycled=list(b.discharge.values()),
        tie_breaks=[(b.charge, lateness - EARLY), (b.discharge, lateness)],
        caveats=["stores outside their limits return to them at once"] if outside else [],
        margins=lambda values: idling(flow_kw(values), price, draws),
    )


def _edge_values(store: Store, outlook: Outlook, draws: Draws) -> tuple[float, float]:
    """What a stored kWh is worth at the far edge while the store is below its end target, and above it."""
    if draws.heat_kw or draws.cooling_kw:
        low, mean = edge.thermal(outlook, "heat" if draws.heat_kw else "cooling")
    else:
        low, mean = edge.electricity(outlook)
    saved = min(low / store.charge_efficiency, (mean - store.wear_per_kwh) * store.discharge_efficiency)
    return mean / store.charge_efficiency, edge.DISCOUNT * max(saved, 0.0)


def _return_to_limits(b: Block, store: Store, outlook: Outlook, outside: bool) -> Expression:
    """The kWh by which it lags, summed over the steps, behind the fastest way back inside its limits."""
    soc, capacity, hours = outlook.state_of(store)["soc"], store.capacity_kwh, outlook.hours
    b.lag = variables(len(outlook.window))
    b.free = Var(outlook.steps if outside else [], domain=Binary)
    fastest, available = soc, outlook.available(store.name)
    for t in outlook.steps:
        goal = min(max(fastest, store.soc_min), store.soc_max)
        p_kw = store.power_to(fastest, goal, hours, available[t]) * bool(outlook.connected[t])
        fastest = store.soc_after(fastest, p_kw, hours)
        b.rows.add(b.energy[t] + b.lag[t] >= min(fastest, store.soc_min) * capacity)
        b.rows.add(b.energy[t] - b.lag[t] <= max(fastest, store.soc_max) * capacity)
        # The plant moves outwards only in a step that ends inside the limits.
        if outside and soc < store.soc_min:
            b.rows.add(b.discharge[t] <= store.power_kw * b.free[t])
            b.rows.add(b.energy[t] >= store.soc_min * capacity * b.free[t])
        elif outside:
            b.rows.add(b.charge[t] <= store.power_kw * b.free[t])
            b.rows.add(b.energy[t] <= (soc - (soc - store.soc_max) * b.free[t]) * capacity)
    return total(b.lag)


def by_rule_kw(
    store: Store,
    outlook: Outlook,
    surplus_kw: float,
    headroom_kw: float = np.inf,
    later_kw: Array | None = None,
) -> float:
    """Store a surplus, and use it against a deficit.

    It goes below its end target only in need, or as far as a surplus will refill it by the run's end. On a
    site that can have any, the next day's surplus `later_kw` stands for each of the days that are left.
    Should it fail to come, the grid makes up for it at the last moment.
    """
    soc, hours, available = outlook.state_of(store)["soc"], outlook.hours, outlook.available(store.name)[0]

    def power_to(later_kwh: float) -> float:
        goal = store.soc_target - later_kwh * store.charge_efficiency / store.capacity_kwh
        return store.power_to(soc, max(goal, store.soc_min), hours, available)

    least_kw, left = power_to(0.0), outlook.site.steps - outlook.step - 1
    if later_kw is not None:
        free_kwh = hours * np.minimum(later_kw, store.power_kw).sum() * left / max(len(later_kw), 1)
        bought_kwh = hours * left * REFILL_SHARE * float(np.clip(headroom_kw, 0, store.power_kw * available))
        least_kw = max(min(power_to(free_kwh), 0.0), power_to(max(free_kwh, bought_kwh)))
    low, high = store.power_range(soc, hours, available)
    return min(max(min(max(surplus_kw, least_kw), headroom_kw), low), high)
