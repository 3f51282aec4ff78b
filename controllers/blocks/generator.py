"""Planning a generator: unit commitment.

p_min × on[t] ≤ output[t] ≤ cap × on[t],   on[t] − on[t−1] = start[t] − stop[t]
Σ start over the last min_up ≤ on[t],      Σ stop over the last min_down ≤ 1 − on[t]

A failure holds on[t] at zero, and frees it from any earlier start.
"""

import numpy as np

from ...core.arrays import Array, Mask
from ...core.clock import whole_steps
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.generator import Generator
from ..milp.linear import (
    NONE,
)
from ..milp.model import Block, Square
from ..planning import edge
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface, Margin
from .tally import Tally


def block(b: Block, unit: Generator, outlook: Outlook) -> Interface:
    """Its output and its on/off decisions, with the costs of fuel, starts and stops."""
    count, hours, step_s = len(outlook.window), outlook.hours, outlook.site.step
    steps, state, available = np.arange(count), outlook.state_of(unit), outlook.available(unit.name)
    able, cap_kw = unit.derated(available)
    held = min(whole_steps(state["held_s"], step_s), count)
    on = b.integers("on", steps, high=(able & (state["on"] | (steps >= held))).astype(float))
    output = b.variables(count, high=cap_kw)
    start, stop = b.variables(count, high=1.0), b.variables(count, high=1.0)
    up, down = (max(whole_steps(seconds, step_s), 1) for seconds in (unit.min_up, unit.min_down))
    failed = np.maximum.accumulate(steps * ~able)
    b.at_most(output, cap_kw * on)
    b.at_least(output, unit.p_min_kw * on)
    b.equal(on - on.previous(float(state["on"])), start - stop)
    b.at_most(start.trailing(np.maximum(steps - up + 1, failed)), on)
    b.at_most(stop.trailing(np.maximum(steps - down + 1, 0)), 1 - on)

    per_start, per_stop = np.full(count, float(unit.start_cost)), np.full(count, float(unit.stop_cost))
    if outlook.open_ended:
        # What the minimum time of a late start loses after the edge, against buying that power.
        loss = max(unit.cost_rate(unit.p_min_kw) - edge.electricity(outlook).mean * unit.p_min_kw, 0.0)
        per_start += loss * hours * np.clip(steps + up - count, 0, outlook.site.steps - outlook.window.stop)
    if state["on"]:
        # A start before this plan binds it too. Only a trip, where its output has nowhere to go, ends that.
        trip = outlook.site.penalties.critical_per_kwh * unit.cap_kw * hours
        per_stop += trip * np.maximum(np.cumprod(able[:held]).sum() - steps, 0)
    cost = hours * (unit.cost_per_h * on + unit.cost_per_kwh * output) + per_start * start + per_stop * stop
    curve = b.variables(count if unit.cost_per_kw2h else 0)

    def read(x: Array) -> Schedule:
        running = (on.at(x) > 0.5).tolist()
        return Schedule({"set_p_kw": (-output.at(x)).tolist(), "set_on": running}, {"on": running})

    return Interface(
        -output,
        cost.sum() + curve.sum(),
        Reach.of(count, -cap_kw, 0.0, unit.p_max_kw * available * able * unit.grid_forming, available * able),
        read,
        squares=[Square(curve, unit.cost_per_kw2h * hours, output, on)] if curve else [],
        online=on,
        reserve_kw=cap_kw * on - output if unit.grid_forming else NONE,
        margins=lambda x: _margins(unit, outlook, on.at(x) > 0.5, output.at(x), cap_kw),
    )


def _margins(unit: Generator, outlook: Outlook, on: Mask, output_kw: Array, cap_kw: Array) -> list[Margin]:
    """Up to its rating and down to its least output, each at the mean cost of that way.

    At rest it offers power only if nothing but money ties a start. Going below its least output stops it.
    """
    free = not (unit.p_min_kw or unit.min_up or unit.min_down)
    least_kw, linear, curve = np.where(on, unit.p_min_kw, 0.0), unit.cost_per_kwh, unit.cost_per_kw2h
    return [
        Margin(
            (cap_kw - output_kw) * (on | free), Draws(-1.0), linear + curve * (cap_kw + output_kw), adjusts=1
        ),
        Margin(output_kw - least_kw, Draws(1.0), -linear - curve * (least_kw + output_kw), adjusts=-1),
        Margin(least_kw, Draws(1.0), outlook.site.penalties.critical_per_kwh),
    ]


def turn(unit: Generator) -> float:
    """Cheapest at full load first."""
    return 3.0 - 1 / (1 + float(unit.cost_rate(unit.p_max_kw)) / unit.p_max_kw)


def rule(unit: Generator, outlook: Outlook, tally: Tally) -> Setpoints:
    """Run where the grid cannot cover the demand, or where the grid is dearer."""
    return run_at(unit, wanted_kw(unit, outlook, tally), outlook, tally)


def wanted_kw(unit: Generator, outlook: Outlook, tally: Tally) -> float | None:
    """Cover what the grid cannot, or else run when that is cheaper than the grid. None is off."""
    connected = outlook.connected[0]
    low_kw, high_kw = outlook.site.grid.limits_kw(connected)
    options = [tally.p_kw - high_kw] if tally.p_kw > high_kw or not (connected or tally.formed) else []
    if connected:
        for reach_kw in (tally.p_kw, tally.p_kw - low_kw):
            output_kw = min(reach_kw, float(unit.derated(outlook.available(unit.name)[0])[1]))
            own_use_kw = min(output_kw, max(tally.p_kw, 0.0))
            worth = own_use_kw * outlook.buy_per_kwh[0] + (output_kw - own_use_kw) * outlook.sell_per_kwh[0]
            pays = output_kw >= unit.p_min_kw and output_kw > 0 and worth > unit.cost_rate(output_kw)
            if pays and (reach_kw == tally.p_kw or outlook.sell_per_kwh[0] > unit.cost_per_kwh):
                options.append(output_kw)
    return max(options, default=None)


def run_at(unit: Generator, output_kw: float | None, outlook: Outlook, tally: Tally) -> Setpoints:
    """The set-points for an output, as far as its limits and its minimum times allow."""
    state = outlook.state_of(unit)
    able, cap_kw = unit.derated(outlook.available(unit.name)[0])
    on = bool(able) and (state["on"] if state["held_s"] > 0 else output_kw is not None)
    p_kw = -float(np.clip(output_kw or 0.0, unit.p_min_kw, cap_kw)) * on
    tally.p_kw += p_kw
    tally.formed |= on and unit.grid_forming
    return {"set_p_kw": p_kw, "set_on": on}
