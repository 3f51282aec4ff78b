"""What a run leaves in stores, cars and buildings, less what it found there.

A controller that ends with less than another has borrowed part of its saving from the next day.
"""

import numpy as np
import pandas as pd

from ...models.components.building.building import Building
from ..results import Results
from .totals import amounts


def leftovers(results: Results) -> dict[str, float | None]:
    """Each figure is None if the site has nothing of its kind."""
    stores = _stores_kwh(results)
    thermal = {*amounts(results, "heat_kw"), *amounts(results, "cooling_kw")}
    parts = {
        "left_battery_kwh": [kwh for name, kwh in stores.items() if name not in thermal],
        "left_thermal_store_kwh": [kwh for name, kwh in stores.items() if name in thermal],
        "left_cars_kwh": _cars_kwh(results),
        "left_building_heat_kwh": [
            _heat_kwh(results, name, part.built)
            for name, part in results.site.components.items()
            if isinstance(part, Building)
        ],
        "left_shifted_kwh": list(amounts(results, "shift_kw").sum()),
    }
    return {key: round(float(sum(kwh)), 6) + 0.0 if kwh else None for key, kwh in parts.items()}


def _stores_kwh(results: Results) -> dict[str, float]:
    """A store is whatever records a `soc` and has a capacity."""
    found = {}
    for name, soc in amounts(results, "soc").iloc[-1].items():
        part = results.site.components[name].built
        capacity_kwh, start = getattr(part, "capacity_kwh", None), part.initial_state().get("soc")
        if capacity_kwh is not None and start is not None:
            found[name] = (soc - start) * capacity_kwh
    return found


def _cars_kwh(results: Results) -> list[float]:
    """Only the cars that are still there: what one lacked when it left is a shortfall, and has its price."""
    visits = results.table("visits")
    if visits.empty:
        return []
    staying = visits[visits["departure"] > pd.Timestamp(results.site.stamp(results.site.steps))]
    return [(staying["energy_kwh"] - staying["arrival_kwh"]).sum()]


def _heat_kwh(results: Results, name: str, building: Building) -> float:
    zones, all_zones = results.table("zones"), building.all_zones
    last = zones[(zones["component"] == name) & (zones["time"] == results.timeseries.index[-1])]
    last = last.set_index("zone").reindex(list(all_zones))
    masses = [zone.mass for zone in all_zones.values()]
    end_c = [*last["temp_c"], *(mass_c for mass_c, mass in zip(last["mass_c"], masses, strict=True) if mass)]
    kwh_per_k = [store.capacity_kwh_per_k for store in (*all_zones.values(), *masses) if store]
    return float(np.subtract(end_c, building.initial_state()["temp_c"]) @ kwh_per_k)
