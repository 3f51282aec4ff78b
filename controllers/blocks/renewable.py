"""Planning PV or wind:  0 ≤ output[t] ≤ available[t]."""

import numpy as np

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.renewable import Renewable
from ..milp.linear import (
    ZERO,
)
from ..milp.model import Block
from ..planning.net_load import available_kw
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface, Margin
from .tally import Tally


def block(b: Block, unit: Renewable, outlook: Outlook) -> Interface:
    """What is curtailed in each step, which costs nothing."""
    available = available_kw(unit, outlook)
    curtailed = b.variables(len(available), high=available)

    def read(x: Array) -> Schedule:
        # Where the plan curtails nothing, more than was forecast is welcome, unless exports cost money.
        cut_kw = curtailed.at(x)
        capped = (cut_kw > 1e-6) | (outlook.sell_per_kwh < 0) | (outlook.buy_per_kwh < 0)
        limits = [
            kw if cap else None
            for kw, cap in zip((available - cut_kw).tolist(), capped.tolist(), strict=True)
        ]
        return Schedule({"set_limit_kw": limits}, {})

    return Interface(
        curtailed - available,
        ZERO,
        Reach.of(len(available), -available, 0.0, reactive_share=np.sign(available)),
        read,
        wasted=[curtailed],
        margins=lambda x: [
            Margin(curtailed.at(x), Draws(-1.0), 0.0),
            Margin(available - curtailed.at(x), Draws(1.0), 0.0, wastes=True),
        ],
    )


def turn(unit: Renewable) -> float:
    """First, so that the others see the demand that it leaves."""
    return 0.0


def rule(unit: Renewable, outlook: Outlook, tally: Tally) -> Setpoints:
    """Count its available power, and curtail nothing."""
    tally.p_kw -= float(available_kw(unit, outlook)[0])
    return {}
