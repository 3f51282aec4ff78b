"""A battery or a thermal store: its storage equation, its limits and its end target."""

import numpy as np

from ....core.arrays import Array
from ....models.components.battery import Battery
from ....models.components.storage import LossyStorage, Store
from ....models.components.thermal_store import ThermalStore
from ..evidence import Evidence, GridSupport, before


def stored_kw(store: LossyStorage, p_kw: Array) -> Array:
    """The rate at which the stored energy rises when `p_kw` is drawn, after conversion losses."""
    return np.maximum(p_kw, 0) * store.charge_efficiency + np.minimum(p_kw, 0) / store.discharge_efficiency


def check_battery(run: Evidence, battery: Battery) -> GridSupport:
    """Check a battery's energy balance, its limits, its end target and the cost of its wear."""
    _check_store(run, battery, "p_kw")
    available = run.available(battery.name)
    return GridSupport(battery.power_kw * battery.grid_forming * available, reactive_share=available)


def check_thermal_store(run: Evidence, store: ThermalStore) -> GridSupport:
    """Check a thermal store as a battery is checked, on its own carrier, and its pumps' electricity."""
    own, other = ("heat_kw", "cooling_kw") if store.carrier == "heat" else ("cooling_kw", "heat_kw")
    _check_store(run, store, own)
    run.matches(store.name, other, 0.0)
    run.matches(store.name, "p_kw", store.electric_ratio * np.abs(run.column(store.name, own)))
    return GridSupport()


def _check_store(run: Evidence, store: Store, attr: str) -> None:
    name, capacity, most_kw = store.name, store.capacity_kwh, store.power_kw * run.available(store.name)
    flow_kw, energy_kwh = run.column(name, attr), run.column(name, "soc") * capacity
    run.within(name, attr, flow_kw, -most_kw, most_kw)

    decay = -np.log1p(-store.self_discharge_per_h) * run.hours
    idle_kwh = before(energy_kwh, store.soc_start * capacity) * np.exp(-decay)
    # What is stored early in a step has itself begun to leak by the end of it.
    held = -np.expm1(-decay) / decay if decay else 1.0
    tolerance = 1e-6 + 1e-10 * capacity
    due_kwh = idle_kwh + stored_kw(store, flow_kw) * run.hours * held
    run.equal(name, "the stored energy in kWh", energy_kwh, due_kwh, tolerance)
    low = np.minimum(store.soc_min * capacity, idle_kwh)
    high = np.maximum(store.soc_max * capacity, idle_kwh)
    run.within(name, "the stored energy in kWh", energy_kwh, low, high, tolerance)

    last = np.arange(run.steps) == run.site.steps - 1
    short_kwh = np.maximum(store.soc_target * capacity - energy_kwh, 0) * last
    run.matches(name, "storage_shortfall_kwh", short_kwh)
    run.matches(
        name, "penalty", run.column(name, "storage_shortfall_kwh") * run.site.penalties.storage_per_kwh
    )
    run.matches(name, "wear_cost", store.wear_per_kwh * np.maximum(-flow_kw, 0) * run.hours)
