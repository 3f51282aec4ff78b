"""Planning a store of any carrier.

energy[t] = kept × energy[t−1] + gain × (η_c × charge[t] − discharge[t] / η_d),  charge or discharge
energy[end] + short − spare ≥ target

At the run's end `short` is penalised. At the far edge of a look-ahead it costs what refilling would, and
`spare` is worth what it will save.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.components.storage import Store
from ..milp.linear import (
    ZERO,
    Linear,
    Variable,
)
from ..milp.model import Block
from ..planning import edge
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import EARLY, Interface, idling
from .terms import flows

OUTSIDE = "stores outside their limits return to them at once"
REFILL_SHARE = 0.5
"""The rule counts on this share of the power with which it could now charge, in case there is less later."""


def floor_soc(store: Store, outlook: Outlook) -> Array:
    """The least state of charge in each step, which self-discharge may take below `soc_min`."""
    kept, _ = store.dynamics(outlook.hours)
    soc = min(outlook.state_of(store)["soc"], store.soc_min)
    return np.asarray(soc * kept ** np.arange(1, len(outlook.window) + 1))


class StoreVariables(NamedTuple):
    """The power at a store's plug in each direction, and its energy after each step."""

    charge: Variable
    discharge: Variable
    energy: Variable


def variables_of(b: Block, store: Store, outlook: Outlook) -> StoreVariables:
    """Its variables within their limits, tied by its dynamics."""
    count, soc, capacity = len(outlook.window), outlook.state_of(store)["soc"], store.capacity_kwh
    power_kw, (kept, gain) = store.power_kw * outlook.available(store.name), store.dynamics(outlook.hours)
    charge, discharge = b.variables(count, high=power_kw), b.variables(count, high=power_kw)
    energy = b.variables(count, floor_soc(store, outlook) * capacity, max(soc, store.soc_max) * capacity)
    stored_kw = store.charge_efficiency * charge - discharge / store.discharge_efficiency
    b.equal(energy, kept * energy.previous(soc * capacity) + gain * capacity * stored_kw)
    return StoreVariables(charge, discharge, energy)


def interface_of(
    b: Block,
    own: StoreVariables,
    store: Store,
    outlook: Outlook,
    setpoint: str,
    draws: Callable[[float], Draws],
) -> Interface:
    """Adds its target and its costs. `draws` gives what it takes from the site for a flow into it."""
    (charge, discharge, energy), count = own, len(outlook.window)
    soc, capacity = outlook.state_of(store)["soc"], store.capacity_kwh
    power = store.power_kw * outlook.available(store.name)
    short, spare = b.variables(1), b.variables(1, high=np.inf if outlook.open_ended else 0.0)
    b.at_least(energy[-1] + short - spare, store.soc_target * capacity)
    price, (refill, worth) = outlook.site.penalties.storage_per_kwh, end_values(store, outlook, draws(1.0))
    cost = store.wear_per_kwh * outlook.hours * discharge.sum() + refill * short - worth * spare
    outside = is_outside(store, outlook)
    if outside or store.self_discharge_per_h:
        cost += price * _return_to_limits(b, own, store, outlook)
    working = power > 0
    exclusive = [(charge[working], discharge[working])]
    if store.self_discharge_per_h and store.soc_min and soc >= store.soc_min - 1e-6:
        # It may leak below its floor, but it cannot be discharged to there.
        leaked = b.variables(count, high=(store.soc_min - floor_soc(store, outlook)) * capacity)
        b.at_least((energy + leaked)[working], store.soc_min * capacity)
        exclusive.append((leaked[working], discharge[working]))

    def flow_kw(x: Array) -> Array:
        return charge.at(x) - discharge.at(x)

    def read(x: Array) -> Schedule:
        return Schedule({setpoint: flow_kw(x).tolist()}, {"soc": (energy.at(x) / capacity).tolist()})

    # What is stored now needs no sun later, and what is used now leaves room for more.
    # But under a demand charge, what is kept is there if the load turns out higher.
    lateness = EARLY * np.arange(count) / count
    giving = EARLY - lateness if outlook.site.grid.has_demand_charge else lateness
    p_kw, heat_kw, cooling_kw = flows((charge, draws(1.0)), (discharge, draws(-1.0)))
    return Interface(
        p_kw or ZERO.repeated(count),
        cost,
        Reach.of(count, power * min(draws(-1.0).p_kw, 0.0), power * draws(1.0).p_kw),
        read,
        heat_kw,
        cooling_kw,
        exclusive=exclusive,
        cycled=[discharge],
        tie_breaks=[(charge, lateness - EARLY), (discharge, giving)],
        caveats=[OUTSIDE] if outside else [],
        margins=lambda x: idling(flow_kw(x), price, draws),
    )


def is_outside(store: Store, outlook: Outlook) -> bool:
    """Whether its measured state of charge lies outside its limits."""
    return not store.soc_min - 1e-6 <= outlook.state_of(store)["soc"] <= store.soc_max + 1e-6


def end_values(store: Store, outlook: Outlook, draws: Draws) -> tuple[float, float]:
    """What a stored kWh is worth at a plan's end while the store is below its end target, and above it."""
    if not outlook.open_ended:
        return outlook.site.penalties.storage_per_kwh, 0.0
    if draws.heat_kw or draws.cooling_kw:
        low, mean = edge.thermal(outlook, "heat" if draws.heat_kw else "cooling")
    else:
        low, mean = edge.electricity(outlook)
    saved = min(low / store.charge_efficiency, (mean - store.wear_per_kwh) * store.discharge_efficiency)
    return mean / store.charge_efficiency, edge.DISCOUNT * max(saved, 0.0)


def way_back(store: Store, outlook: Outlook) -> Array:
    """Its limits as two rows by step, widened by the fastest way back inside them."""
    fastest, hours = [outlook.state_of(store)["soc"]], outlook.hours
    if not (is_outside(store, outlook) or store.self_discharge_per_h):
        return np.outer(
            [min(fastest[0], store.soc_min), max(fastest[0], store.soc_max)], np.ones(len(outlook.window))
        )
    for available, connected in zip(outlook.available(store.name), outlook.connected, strict=True):
        goal = min(max(fastest[-1], store.soc_min), store.soc_max)
        p_kw = store.power_to(fastest[-1], goal, hours, available) if connected else 0.0
        fastest.append(store.soc_after(fastest[-1], p_kw, hours))
    return np.array([np.minimum(fastest[1:], store.soc_min), np.maximum(fastest[1:], store.soc_max)])


def _return_to_limits(b: Block, own: StoreVariables, store: Store, outlook: Outlook) -> Linear:
    """The kWh by which it lags, summed over the steps, behind the fastest way back inside its limits."""
    soc, capacity, (low, high) = outlook.state_of(store)["soc"], store.capacity_kwh, way_back(store, outlook)
    lag = b.variables(len(outlook.window))
    b.at_least(own.energy + lag, low * capacity)
    b.at_most(own.energy - lag, high * capacity)
    if is_outside(store, outlook):
        # The plant moves outwards only in a step that ends inside the limits.
        free = b.integers("free", np.arange(len(lag)))
        if soc < store.soc_min:
            b.at_most(own.discharge, store.power_kw * free)
            b.at_least(own.energy, store.soc_min * capacity * free)
        else:
            b.at_most(own.charge, store.power_kw * free)
            b.at_most(own.energy, (soc - (soc - store.soc_max) * free) * capacity)
    return lag.sum()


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
