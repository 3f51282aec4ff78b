"""The utility's bill for each month, item by item."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...models.tariff.bill import Bill
from ...models.tariff.months import Billing, Month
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
        items = list(_energy(month, own, terms))
        for name in month.demands:
            peak = bill.peaks[month.label, name]
            time = None if peak.step is None else series.index[peak.step]
            figures = {"peak_kw": peak.peak_kw, "peak_time": time, "billed_kw": peak.billed_kw}
            items.append({"part": "demand", "charge": name, **figures, "cost": peak.cost})
        for part in ("standing", "minimum"):
            items += [{"part": part, "cost": cost}] if (cost := own[f"grid.{part}_cost"].sum()) else []
        rows += [{"time": own.index[0], "component": "grid", "period": month.label, **item} for item in items]
    return pd.DataFrame(rows, columns=columns)


def _energy(month: Month, series: Frame, terms: Billing) -> Iterator[dict[str, object]]:
    """Imports by rate, the fees on them, and exports by rate. Prices that are a series have no name."""
    energy, steps = month.energy, slice(len(series))
    shares = energy.shares[:, steps] if energy.rates else np.ones((1, len(series)))
    buy, sell = (energy.per_kwh[:, 0], energy.sell_per_kwh) if energy.rates else np.zeros((2, 1))
    for part, sign, prices in (
        ("import", 1, buy),
        ("export", -1, buy if terms.exports == "net_metering" else sell),
    ):
        kwh = np.maximum(sign * series["grid.p_kw"].to_numpy(), 0) * terms.clock.hours
        fees = month.fees_per_kwh[steps] * kwh * (part == "import")
        # Each rate has its own price for its part of a step. What tiers and netting add is shared by time.
        priced = sign * prices[:, None] * shares * kwh
        costs = priced.sum(axis=1) + shares @ (
            series[f"grid.{part}_cost"].to_numpy() - fees - priced.sum(axis=0)
        )
        items = zip(energy.rates or [""], (shares @ kwh).tolist(), costs.round(10).tolist(), strict=True)
        for name, own_kwh, cost in items:
            if own_kwh or cost:
                yield {"part": part, "charge": name or None, "energy_kwh": own_kwh, "cost": cost + 0.0}
        if fees.any():
            yield {"part": part, "charge": "fees", "cost": fees.sum()}
