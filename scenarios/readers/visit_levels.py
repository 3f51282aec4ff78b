"""A car's battery and charge levels, from whichever of them a charging log has."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Array, Texts
from ...core.context import Keys
from ...models.ev.visits import Visits


def with_levels(values: Mapping[str, Array | Texts], lot: Keys) -> Visits:
    """The visits with these columns, of which `energy_kwh` and `requested_kwh` are energies at the plug."""
    columns = dict(values)
    efficiency = _setting(lot, "charge_efficiency", 1.0)
    stored_kwh, asked_kwh = (
        np.asarray(columns.pop(name), dtype=float) * efficiency if name in columns else None
        for name in ("energy_kwh", "requested_kwh")
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # such rows are reported as faults
        if stored_kwh is not None:
            columns |= _by_energy(stored_kwh, asked_kwh, lot)
        visits = Visits.of({"soc_arrival": columns["soc_target"], **columns})
        if "soc_arrival" not in columns:
            last = visits.last_of_vehicle()
            left = np.where(last >= 0, visits.soc_target[last], visits.soc_target)
            columns["soc_arrival"] = np.maximum(left - visits.column("trip_kwh") / visits.capacity_kwh, 0)
        if asked_kwh is not None and stored_kwh is None:
            stated = np.minimum(
                np.asarray(columns["soc_arrival"], float) + asked_kwh / visits.capacity_kwh, 1
            )
            stated = np.where(np.isnan(asked_kwh), visits.soc_target, stated)
            columns |= {"stated_soc": stated, "soc_target": np.minimum(stated, visits.soc_target)}
    return Visits.of(columns)


def _by_energy(stored_kwh: Array, asked_kwh: Array | None, lot: Keys) -> dict[str, Array]:
    """A battery that the energy takes from the lot's lowest level to its highest.

    Where the driver asked for an energy, that one sizes it, so the size tells nothing of the true need.
    """
    low, high = _setting(lot, "soc_min", 0.0), _setting(lot, "soc_max", 1.0)
    if high <= low:
        raise ValueError("visits that give energy need a soc_max above soc_min")
    size_kwh = stored_kwh if asked_kwh is None else np.where(np.isnan(asked_kwh), stored_kwh, asked_kwh)
    top = np.full(len(stored_kwh), high)
    levels = {
        "capacity_kwh": size_kwh / (high - low),
        "soc_arrival": np.full(len(top), low),
        "soc_target": top,
    }
    if asked_kwh is None:
        return levels
    return levels | {
        "stated_soc": top,
        "soc_target": np.minimum(low + (high - low) * stored_kwh / size_kwh, top),
    }


def _setting(lot: Keys, key: str, default: float) -> float:
    return float(value) if isinstance(value := lot.get(key), int | float) else default
