"""What the site pays and earns at its grid connection, and the charge for straying from its promise.

Over a step of h hours with an import of P kW, which is negative for an export:

    import_cost = buy_per_kwh × max(P, 0) × h,    export_cost = −sell_per_kwh × max(−P, 0) × h,
    imbalance_cost = imbalance_per_kwh × |Σ (P − promise) × h|,    summed over each settlement block.
"""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from ...core.arrays import Array, Indices
from ...core.clock import HOUR_S, Clock, Duration, Window
from ...core.context import context_of
from ...core.record import NonNegative, Record
from ...core.series import PriceSeries

PRICES = ("buy_per_kwh", "sell_per_kwh")


class Tariff(Record):
    """The prices of imports and exports."""

    buy_per_kwh: PriceSeries
    """Price of imports."""
    sell_per_kwh: PriceSeries | None = None
    """Price of exports. By default they earn nothing."""
    sell_ratio: NonNegative | None = None
    """Price of exports as a share of `buy_per_kwh`, in place of `sell_per_kwh`."""

    @model_validator(mode="after")
    def _one_export_price(self) -> Self:
        if self.sell_per_kwh is not None and self.sell_ratio is not None:
            raise ValueError("give either sell_per_kwh or sell_ratio")
        return self

    def prices(self, window: Window) -> tuple[Array, Array]:
        """What a kWh costs to import, and what it earns as export."""
        buy = self.buy_per_kwh.over(window)
        return buy, self.sell_per_kwh.over(window) if self.sell_per_kwh else buy * (self.sell_ratio or 0.0)


class Settlement(Record):
    """Makes each horizon's planned exchange a promise. Islanded steps do not count.

    `baseline` makes no plan, and so promises nothing."""

    imbalance_per_kwh: NonNegative
    """Charge for each kWh by which a block's exchange strays from the promise, in either direction."""
    block: Annotated[Duration, Field(gt=0)] = HOUR_S
    """Length of a block, counted from midnight."""
    incentive_per_kwh: NonNegative = 0.0
    """What a building earns for each kWh by which it leaves its plan and so lessens a block's imbalance."""

    @model_validator(mode="after")
    def _whole_steps(self, info: ValidationInfo) -> Self:
        if self.block % (step := context_of(info).clock.step):
            raise ValueError(f"a block of {self.block:g}s is not a whole number of steps of {step:g}s")
        return self

    def blocks(self, clock: Clock, window: Window) -> Indices:
        """The number of the block in which each step begins."""
        since_midnight_s = np.arange(window.first, window.stop) * clock.step - clock.on(
            clock.moment(0).date(), 0
        )
        return np.asarray(since_midnight_s // self.block, dtype=int)
