"""Each owner's bill: what its own plant cost, and its metered trades at the agreed prices."""

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...models.common.offers import CARRIERS
from ...models.owners import owners_of
from ..stored.recording import Recording
from ..stored.tables import COLUMNS, Frame
from .totals import amounts, planned

COMMUNITY = "community"
"""It has the connection and all that has no owner, and is the other side of every trade."""
LEAST_KWH = 1e-6
ENDINGS = ("kwh", "heat_kwh", "cooling_kwh")
"""Of the columns for what was bought and sold, in the order of the carriers."""


def owners(recording: Recording) -> Frame:
    """A row for each owner. A trade with no agreed price leaves its `trade_cost` and `bill` empty."""
    site, series = recording.site, recording.timeseries
    owned = {owner: parts for owner, parts in owners_of(site).items() if owner != COMMUNITY}
    if not owned or series.empty:
        return pd.DataFrame(columns=["time", "component", *COLUMNS["owners"]])
    drawn_kwh = [amounts(recording, attr) for attr in CARRIERS.values()]
    bought_kwh = {
        owner: np.array([kwh.filter(parts).to_numpy(dtype=float).sum(axis=1) for kwh in drawn_kwh])
        for owner, parts in owned.items()
    }
    prices = _Prices(recording)
    paid = {owner: _trade_cost(prices, owner, owned[owner], kwh) for owner, kwh in bought_kwh.items()}
    common = [name for name, part in site.components.items() if part.owner not in owned]
    if common or site.network or series["grid.connected"].any():
        owned[COMMUNITY], paid[COMMUNITY] = [*common, "grid"], -sum(paid.values())
        bought_kwh[COMMUNITY] = -np.sum(list(bought_kwh.values()), axis=0)

    # Looked up by name, since a street has as many owners as houses.
    recorded: dict[str, list[str]] = {}
    for column in series:
        recorded.setdefault(column.partition(".")[0], []).append(column)

    def total(parts: list[str], ending: str) -> float:
        columns = [c for part in parts for c in recorded.get(part, ()) if c.endswith(ending)]
        return float(np.nansum(series[columns].to_numpy(dtype=float)))

    table = pd.DataFrame(
        {
            "time": series.index[0],
            "component": list(owned),
            "own_cost": [total(parts, "_cost") for parts in owned.values()],
            "trade_cost": [cost + 0.0 for cost in paid.values()],
            "penalty": [total(parts, ".penalty") for parts in owned.values()],
        }
    )
    traded = {
        f"{way}_{ending}": [np.maximum(sign * kwh[row], 0).sum().round(8) for kwh in bought_kwh.values()]
        for row, ending in enumerate(ENDINGS)
        for way, sign in (("bought", 1), ("sold", -1))
    }
    return table.assign(bill=table["own_cost"] + table["trade_cost"], **traded)


def unpriced(table: Frame) -> list[str]:
    """The warning for bills that `owners` had to leave empty."""
    names = ", ".join(table["component"][table["bill"].isna()])
    return [f"no bill for {names}: some trades have no agreed price; set control.tariffs"] if names else []


class _Prices:
    """The agreed prices, looked up by owner and by part."""

    def __init__(self, recording: Recording) -> None:
        self._site, self._steps = recording.site, np.arange(len(recording.timeseries))
        self._trades, self._plan = recording.table("trades"), planned(recording)
        self._traded = self._trades.groupby(["owner", "carrier"]).indices
        self._planned = self._plan.groupby("part").indices

    def of(self, owner: str, first_part: str, carrier: str) -> Array:
        """For each step the tariff, or else the price of the last trade agreed for it, or else the plan's."""
        site, steps = self._site, self._steps
        if (tariff := site.control.tariffs.of(carrier)) is not None:
            return np.full(len(steps), tariff)
        if (owner, carrier) in self._traded:
            rows = self._trades.iloc[self._traded[owner, carrier]]
            steps = steps // int((site.control.step or site.step) // site.step)  # as the controllers count
        else:
            part = first_part if carrier == "electricity" else f"grid.{carrier}"
            rows = self._plan.iloc[self._planned.get(part, [])]
        prices = rows.drop_duplicates("step", keep="last").set_index("step")["price_per_kwh"]
        return np.asarray(prices.reindex(steps), dtype=float)


def _trade_cost(prices: _Prices, owner: str, parts: list[str], bought_kwh: Array) -> float:
    cost = 0.0
    for carrier, kwh in zip(CARRIERS, bought_kwh, strict=True):
        if (traded := np.abs(kwh) > LEAST_KWH).any():
            cost += float(kwh[traded] @ prices.of(owner, parts[0], carrier)[traded])
    return cost
