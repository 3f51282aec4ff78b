"""Who pays what under `grid.settlement`, from the meters and the day's plan.

Users are the buildings, lots and other consumers. They buy at the import price. What the site's own units
supply of that is worth only the export price, and the difference is the mutual fund. A building or lot that
leaves its plan, and so lessens a block's imbalance, earns the incentive and a share of the fund.
"""

import numpy as np
import pandas as pd

from ...core.clock import Window
from ...models.components.component import Consumer
from ..stored.recording import Recording
from ..stored.tables import COLUMNS, Frame
from .totals import amounts, planned

LEAST_KWH = 1e-6


def settlement(recording: Recording, cost: float | None) -> Frame:
    """A row for each user, and under `grid` one for the operator. The net bills add up to `cost`."""
    site, series = recording.site, recording.timeseries
    users = [name for name, part in site.components.items() if part.agents or isinstance(part, Consumer)]
    if not (terms := site.grid.settlement) or not users or series.empty:
        return pd.DataFrame(columns=["time", "component", *COLUMNS["settlement"]])
    energy_kwh = amounts(recording, "p_kw")
    buy, sell = series["prices.buy_per_kwh"], series["prices.sell_per_kwh"]
    drawn_kwh, given_kwh = energy_kwh[users].clip(lower=0), (-energy_kwh[users]).clip(lower=0)
    local_kwh = (drawn_kwh.sum(axis=1) - energy_kwh["grid"].clip(lower=0)).clip(lower=0)
    fund = float((buy - sell).clip(lower=0) @ local_kwh)
    flexibility_kwh = _flexibility_kwh(recording, energy_kwh).reindex(users, fill_value=0.0)
    shares = flexibility_kwh / flexibility_kwh.sum() if flexibility_kwh.sum() > LEAST_KWH else 1 / len(users)
    table = pd.DataFrame(
        {
            "energy_cost": buy @ drawn_kwh - sell @ given_kwh,
            "imbalance_charge": 0.0,
            "flexibility_kwh": flexibility_kwh,
            "incentive": terms.incentive_per_kwh * flexibility_kwh,
            "fund": fund * shares,
        }
    )
    charge, paid = float(series["grid.imbalance_cost"].sum()), table.sum()
    energy_cost = cost - charge - paid["energy_cost"]  # type: ignore[operator]  # None only if not finite
    table.loc["grid"] = [energy_cost, charge, 0.0, -paid["incentive"], -paid["fund"]]
    table["net_bill"] = table["energy_cost"] + table["imbalance_charge"] - table["incentive"] - table["fund"]
    table = (table + 0.0).rename_axis("component").reset_index()
    table.insert(0, "time", series.index[0])
    return table


def _flexibility_kwh(recording: Recording, energy_kwh: Frame) -> Frame:
    """How far each building and lot moved against the imbalance that there would have been without them."""
    site, series, plan = recording.site, recording.timeseries, planned(recording)
    plan = plan[plan["part"].isin([name for name, part in site.components.items() if part.agents])]
    if plan.empty or not site.grid.settlement:
        return pd.Series(dtype=float)
    steps, counted = range(len(series)), series["grid.connected"].to_numpy(dtype=float)
    planned_kwh = plan.pivot(index="step", columns="part", values="p_kw").reindex(steps) * site.hours
    moved_kwh = (energy_kwh[planned_kwh.columns].set_axis(steps) - planned_kwh).mul(counted, axis=0)
    blocks = site.grid.settlement.blocks(site, Window(0, len(series)))
    moved_kwh = moved_kwh.groupby(blocks).sum()
    deviation_kwh = ((series["grid.p_kw"] - series["grid.promise_kw"]) * site.hours).groupby(blocks).sum()
    needed_kwh = moved_kwh.sum(axis=1) - deviation_kwh
    helped_kwh = moved_kwh.mul(np.sign(needed_kwh), axis=0).clip(lower=0)
    # Together they earn for no more than the block's imbalance really shrank.
    spared_kwh = (needed_kwh.abs() - deviation_kwh.abs()).clip(lower=0)
    return helped_kwh.mul(spared_kwh / helped_kwh.sum(axis=1).clip(lower=LEAST_KWH), axis=0).sum()
