"""Planning a generator: unit commitment.

p_min × on[t] ≤ output[t] ≤ cap × on[t],   on[t] − on[t−1] = start[t] − stop[t]
Σ start over the last min_up ≤ on[t],      Σ stop over the last min_down ≤ 1 − on[t]

A failure holds on[t] at zero, and frees it from any earlier start.
"""

import numpy as np
from pyomo.core import Binary, ConstraintList, Var

from ...core.arrays import Array, Mask
from ...core.clock import whole_steps
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.generator import Generator
from ..milp.expressions import Block, Square, Values
from ..planning import edge
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface, Margin
from .tally import Tally
from .terms import dot, total, variables


def block(b: Block, unit: Generator, outlook: Outlook) -> Interface:
    """Its output and its on/off decisions, with the costs of fuel, starts and stops."""
    steps, count, hours, step_s = outlook.steps, len(outlook.window), outlook.hours, outlook.site.step
    state, available = outlook.state_of(unit), outlook.available(unit.name)
    able, cap_kw = unit.derated(available)
    held = min(whole_steps(state["held_s"], step_s), count)
    b.on = Var(steps, domain=Binary, bounds=lambda _, t: (0, int(able[t] and (state["on"] or t >= held))))
    b.output = variables(count, high=cap_kw)
    b.start, b.stop = variables(count, high=1.0), variables(count, high=1.0)
    b.rows = ConstraintList()
    up, down = (max(whole_steps(seconds, step_s), 1) for seconds in (unit.min_up, unit.min_down))
    failed = np.maximum.accumulate(np.arange(count) * ~able).tolist()
    for t in steps:
        b.rows.add(b.output[t] <= float(cap_kw[t]) * b.on[t])
        b.rows.add(b.output[t] >= unit.p_min_kw * b.on[t])
        b.rows.add(b.on[t] - (b.on[t - 1] if t else int(state["on"])) == b.start[t] - b.stop[t])
        b.rows.add(sum(b.start[s] for s in range(max(t - up + 1, failed[t]), t + 1)) <= b.on[t])
        b.rows.add(sum(b.stop[s] for s in range(max(t - down + 1, 0), t + 1)) <= 1 - b.on[t])
    b.curve = variables(count if unit.cost_per_kw2h else 0)
    cost = hours * (unit.cost_per_h * total(b.on) + unit.cost_per_kwh * total(b.output)) + total(b.curve)
    cost += unit.start_cost * total(b.start) + unit.stop_cost * total(b.stop)
    if outlook.open_ended:
        # What the minimum time of a late start loses after the edge, against buying that power.
        loss = (
            max(unit.cost_rate(unit.p_min_kw) - edge.electricity(outlook).mean * unit.p_min_kw, 0.0) * hours
        )
        beyond = np.clip(np.arange(count) + up - count, 0, outlook.site.steps - outlook.window.stop)
        cost += dot((loss * beyond).tolist(), b.start.values())
    if state["on"]:
        # A start before this plan binds it too. Only a trip, where its output has nowhere to go, ends that.
        trip = outlook.site.penalties.critical_per_kwh * unit.cap_kw * hours
        due = int(np.cumprod(able[:held]).sum())
        cost += trip * sum(b.stop[t] * (due - t) for t in range(due))

    def read(values: Values) -> Schedule:
        on = (values(b.on) > 0.5).tolist()
        return Schedule({"set_p_kw": (-values(b.output)).tolist(), "set_on": on}, {"on": on})

    return Interface(
        [-b.output[t] for t in steps],
        cost,
        Reach.of(count, -cap_kw, 0.0, unit.p_max_kw * available * able * unit.grid_forming, available * able),
        read,
        squares=[Square(b.curve[t], unit.cost_per_kw2h * hours, b.output[t], b.on[t]) for t in b.curve],
        online=list(b.on.values()),
        reserve_kw=[float(cap_kw[t]) * b.on[t] - b.output[t] for t in steps] if unit.grid_forming else (),
        margins=lambda values: _margins(unit, outlook, values(b.on) > 0.5, values(b.output), cap_kw),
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
