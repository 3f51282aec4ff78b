"""Planning a heat pump or a chiller:  0 ≤ output[t] ≤ rating,  in one mode at a time."""

import numpy as np

from ...models.common.setpoints import Setpoints, as_setpoints
from ...models.components.converter import Converter
from ..milp.expressions import Block, Values
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface, Margin, unit_margins
from .tally import Tally
from .terms import flows, variables


def block(b: Block, unit: Converter, outlook: Outlook) -> Interface:
    """Its output in each mode. A reversible unit has an exclusive pair in each step."""
    count, available, modes = len(outlook.window), outlook.available(unit.name), unit.modes()
    outputs = {mode: variables(count, high=mode.most_kw * available) for mode in modes}
    for mode, output in outputs.items():
        b.add_component(mode.carrier, output)

    def read(values: Values) -> Schedule:
        return Schedule({mode.setpoint: (-values(output)).tolist() for mode, output in outputs.items()}, {})

    def margins(values: Values) -> list[Margin]:
        """In the mode in which it runs, or while it rests in its first."""
        offered = []
        for n, (mode, output) in enumerate(outputs.items()):
            running = np.argmax([values(each) for each in outputs.values()], axis=0) == n
            offered += unit_margins(values(output), mode.most_kw * available * running, mode.draws)
        return offered

    p_kw, heat_kw, cooling_kw = flows(*((output, mode.draws) for mode, output in outputs.items()))
    most_kw = max((mode.most_kw * mode.draws.p_kw for mode in modes), default=0.0)
    return Interface(
        p_kw or [0.0] * count,
        0.0,
        Reach.of(count, 0.0, most_kw * available),
        read,
        heat_kw,
        cooling_kw,
        exclusive=[(b.cooling[t], b.heat[t]) for t in np.flatnonzero(available).tolist() if len(modes) > 1],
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
