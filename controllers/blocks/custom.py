"""Planning a user's own kind of component, whose class adds the constraints on its power."""

import numpy as np

from ...core.arrays import Array
from ...core.plugins import blamed
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.custom import Custom
from ..milp.model import Block
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface
from .tally import Tally


def block(b: Block, part: Custom, outlook: Outlook) -> Interface:
    """Its power within its ratings, and whatever the user's `block` adds."""
    from ..milp.from_pyomo import imported  # Pyomo is slow to import

    own, count, share = part.made(), len(outlook.window), outlook.available(part.name)
    low_kw, high_kw = -part.gives_kw * share, part.draws_kw * share

    def write(pyomo_block: object) -> object:
        with blamed(part.use):
            return own.block(pyomo_block, dict(outlook.state_of(part)), outlook)

    power, cost = imported(b, "p_kw", np.array([low_kw, high_kw]), write)

    def read(x: Array) -> Schedule:
        p_kw, states = power.at(x).tolist(), [outlook.state_of(part)]
        with blamed(part.use):
            for kw in p_kw:
                states.append(own.advance(dict(states[-1]), kw, outlook.hours)[0])
        return Schedule({"set_p_kw": p_kw}, {key: [float(s[key]) for s in states[1:]] for key in part.state})

    return Interface(power, cost, Reach.of(count, low_kw, high_kw), read)


def turn(part: Custom) -> float:
    """With the demand, before anything that supplies it."""
    return 0.0


def rule(part: Custom, outlook: Outlook, tally: Tally) -> Setpoints:
    """The power that the user's `rule` gives."""
    own = part.made()
    with blamed(part.use):
        p_kw = float(own.rule(dict(outlook.state_of(part)), outlook))
    tally.add(Draws(p_kw))
    return {"set_p_kw": p_kw}
