"""Planning a CHP unit: a generator with  heat[t] = heat_ratio × output[t] − dumped[t]."""

from dataclasses import replace

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.chp import Chp
from ..milp.model import Block
from ..planning.outlook import Outlook
from ..planning.schedule import Schedule
from . import generator
from .interface import Interface, Margin
from .tally import Tally


def block(b: Block, unit: Chp, outlook: Outlook) -> Interface:
    """A generator's block, with its heat and what its cooler dumps of that."""
    interface = generator.block(b, unit, outlook)
    heat_kw, dumped = (
        unit.heat_ratio * interface.p_kw,
        b.variables(len(outlook.window) if unit.dump_heat else 0),
    )
    if dumped:
        heat_kw += dumped
        b.at_most(heat_kw, 0.0)

    def read(x: Array) -> Schedule:
        dumping = {"set_dump_kw": dumped.at(x).tolist()} if unit.dump_heat else {}
        return interface.read(x).plus(Schedule(dumping, {}))

    def margins(x: Array) -> list[Margin]:
        offered = [
            margin._replace(draws=Draws(margin.draws.p_kw, unit.heat_ratio * margin.draws.p_kw))
            for margin in interface.margins(x)
        ]
        if unit.dump_heat:
            offered.append(Margin(dumped.at(x), Draws(heat_kw=-1.0), 0.0))
            offered.append(
                Margin(-unit.heat_ratio * interface.reach.low_kw, Draws(heat_kw=1.0), 0.0, wastes=True)
            )
        return offered

    return replace(interface, heat_kw=heat_kw, read=read, wasted=[dumped], margins=margins)


def turn(unit: Chp) -> float:
    """Before the generators, and in their order."""
    return generator.turn(unit) - 1


def rule(unit: Chp, outlook: Outlook, tally: Tally) -> Setpoints:
    """Follow the heat demand. With a cooler, also run when a generator would."""
    led_kw = tally.heat_kw / unit.heat_ratio
    options = [led_kw] if led_kw > 0 and led_kw >= unit.p_min_kw else []
    if unit.dump_heat and (electric_kw := generator.wanted_kw(unit, outlook, tally)) is not None:
        options.append(electric_kw)
    setpoints = generator.run_at(unit, max(options, default=None), outlook, tally)
    tally.heat_kw += unit.heat_ratio * setpoints["set_p_kw"]
    return setpoints
