"""Planning a store of any carrier.

energy[t] = kept × energy[t−1] + gain × (η_c × charge[t] − discharge[t] / η_d),  charge or discharge
energy[end] + short ≥ target
"""

from collections.abc import Callable

import numpy as np
from pyomo.core import Binary, ConstraintList, Var

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.components.storage import Store
from ..milp.expressions import Block, Expression, Values
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface, idling
from .terms import flows, total, variables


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
    b.rows.add(b.energy[count - 1] + b.short >= store.soc_target * capacity)
    price = outlook.site.penalties.storage_per_kwh
    cost = store.wear_per_kwh * hours * total(b.discharge) + price * b.short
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
        caveats=["stores outside their limits return to them at once"] if outside else [],
        margins=lambda values: idling(flow_kw(values), price, draws),
    )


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


def by_rule_kw(store: Store, outlook: Outlook, surplus_kw: float, headroom_kw: float = np.inf) -> float:
    """Store a surplus, and use it against a deficit. The end target is kept for emergencies."""
    soc, hours, available = outlook.state_of(store)["soc"], outlook.hours, outlook.available(store.name)[0]
    low, high = store.power_range(soc, hours, available)
    to_target = store.power_to(soc, max(store.soc_target, store.soc_min), hours, available)
    return min(max(min(max(surplus_kw, to_target), headroom_kw), low), high)
