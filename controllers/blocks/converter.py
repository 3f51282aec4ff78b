"""Planning a heat pump or a chiller:  0 ≤ output[t] ≤ rating,  in one mode at a time."""

import numpy as np

from ...core.arrays import Array
from ...models.common.setpoints import Setpoints, as_setpoints
from ...models.components.converter import Converter
from ..milp.linear import (
    ZERO,
)
from ..milp.model import Block
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface, Margin, unit_margins
from .tally import Tally
from .terms import flows


def block(b: Block, unit: Converter, outlook: Outlook) -> Interface:
    """Its output in each mode. A reversible unit has an exclusive pair in each step."""
    count, available, modes = len(outlook.window), outlook.available(unit.name), unit.modes()
    outputs = {mode: b.variables(count, high=mode.most_kw * available) for mode in modes}
    working = [output[available > 0] for output in outputs.values()]

    def read(x: Array) -> Schedule:
        return Schedule({mode.setpoint: (-output.at(x)).tolist() for mode, output in outputs.items()}, {})

    def margins(x: Array) -> list[Margin]:
        """In the mode in which it runs, or while it rests in its first."""
        offered = []
        for n, (mode, output) in enumerate(outputs.items()):
            running = np.argmax([each.at(x) for each in outputs.values()], axis=0) == n
            offered += unit_margins(output.at(x), mode.most_kw * available * running, mode.draws)
        return offered

    p_kw, heat_kw, cooling_kw = flows(*((output, mode.draws) for mode, output in outputs.items()))
    most_kw = max((mode.most_kw * mode.draws.p_kw for mode in modes), default=0.0)
    return Interface(
        p_kw or ZERO.repeated(count),
        ZERO,
        Reach.of(count, 0.0, most_kw * available),
        read,
        heat_kw,
        cooling_kw,
        exclusive=[(working[0], working[1])] if len(modes) > 1 else [],
        margins=margins,
    )


def rule(unit: Converter, outlook: Outlook, tally: Tally) -> Setpoints:
    """Cover the cooling that is still wanted, or if there is none the heat."""
    for mode in unit.modes():
        output_kw = min(tally.of(mode.carrier), mode.most_kw * float(outlook.available(unit.name)[0]))
        if output_kw > 1e-9:
            tally.add(mode.draws, output_kw)
            return as_setpoints({mode.setpoint: -output_kw})
    return {}
