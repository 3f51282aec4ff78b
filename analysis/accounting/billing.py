"""The utility's bill for each month, item by item."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...models.tariff.bill import Bill
from ...models.tariff.months import Month
from ..stored.recording import Recording
from ..stored.tables import COLUMNS, Frame


def billing(recording: Recording) -> Frame:
    """A row for each month and charge. The rows add up to what the grid cost, but for any imbalance."""
    site, series, columns = recording.site, recording.timeseries, ["time", "component", *COLUMNS["billing"]]
    if not (terms := site.grid.billing) or series.empty:
        return pd.DataFrame(columns=columns)
    bill, rows = Bill(terms), []
    metered = series[["grid.p_kw", "prices.buy_per_kwh", "prices.sell_per_kwh"]].to_numpy().tolist()
    for step, values in enumerate(metered[: site.steps]):
        bill.add(step, *values)
    for month in terms.months:
        if (own := series.iloc[month.window.slice]).empty:
            break
        items = list(_energy(month, own, site.hours))
        for name in month.demands:
            peak = bill.peaks[month.label, name]
            time = None if peak.step is None else series.index[peak.step]
            figures = {"peak_kw": peak.peak_kw, "peak_time": time, "billed_kw": peak.billed_kw}
            items.append({"part": "demand", "charge": name, **figures, "cost": peak.cost})
        for part in ("standing", "minimum"):
            items += [{"part": part, "cost": cost}] if (cost := own[f"grid.{part}_cost"].sum()) else []
        rows += [{"time": own.index[0], "component": "grid", "period": month.label, **item} for item in items]
    return pd.DataFrame(rows, columns=columns)


def _energy(month: Month, series: Frame, hours: float) -> Iterator[dict[str, object]]:
    rates = month.energy.rates
    shares = month.energy.shares[:, : len(series)] if rates else np.ones((1, len(series)))
    for part, sign in (("import", 1), ("export", -1)):
        kwh = shares @ np.maximum(sign * series["grid.p_kw"].to_numpy(), 0) * hours
        costs = shares @ series[f"grid.{part}_cost"].to_numpy()
        for name, own_kwh, cost in zip(rates or [""], kwh.tolist(), costs.tolist(), strict=True):
            if own_kwh or cost:
                yield {"part": part, "charge": name or None, "energy_kwh": own_kwh, "cost": cost + 0.0}
