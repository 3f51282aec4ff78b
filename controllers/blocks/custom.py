"""Planning a user's own kind of component, whose class adds the constraints on its power."""

from ...core.links import Json
from ...core.plugins import blamed
from ...models.common.offers import Draws
from ...models.components.custom import Custom
from ..planning.outlook import Outlook
from .interface import Block, Interface, Reach, Schedule, Tally, Values
from .terms import variables


def block(b: Block, part: Custom, outlook: Outlook) -> Interface:
    own, count, share = part.made(), len(outlook.window), outlook.available(part.name)
    low_kw, high_kw = -part.gives_kw * share, part.draws_kw * share
    b.p_kw = variables(count, low_kw, high_kw)
    with blamed(part.use):
        cost = own.block(b, dict(outlook.state(part.name)), outlook)

    def read(values: Values) -> Schedule:
        p_kw, states = values(b.p_kw).tolist(), [outlook.state(part.name)]
        with blamed(part.use):
            for kw in p_kw:
                states.append(own.advance(dict(states[-1]), kw, outlook.hours)[0])
        return Schedule({"set_p_kw": p_kw}, {key: [float(s[key]) for s in states[1:]] for key in part.state})

    return Interface(list(b.p_kw.values()), cost, Reach.of(count, low_kw, high_kw), read)


def turn(part: Custom) -> float:
    return 0.0


def rule(part: Custom, outlook: Outlook, tally: Tally) -> Json:
    own = part.made()
    with blamed(part.use):
        p_kw = float(own.rule(dict(outlook.state(part.name)), outlook))
    tally.add(Draws(p_kw))
    return {"set_p_kw": p_kw}
