"""Generators, CHP units and boilers: their limits, their switching, and what they burn."""

import numpy as np

from ....core.arrays import Mask
from ....models.components.boiler import Boiler
from ....models.components.chp import Chp
from ....models.components.generator import Generator
from ..evidence import Evidence, GridSupport, Rows, before


def check_generator(run: Evidence, unit: Generator) -> GridSupport:
    """Check output limits, minimum up and down times, the costs of fuel and switching, and emissions."""
    name, available = unit.name, run.available(unit.name)
    on, output_kw = run.column(name, "on") > 0.5, -run.column(name, "p_kw")
    was_on = before(on, unit.start_on) > 0.5
    tripped = (run.column(name, "tripped") > 0.5) & was_on & ~on
    run.matches(name, "on", on * 1.0, tolerance=0)
    run.matches(name, "tripped", tripped * 1.0, tolerance=0)
    run.within(name, "the output in kW", output_kw, unit.p_min_kw * on, unit.p_max_kw * available * on)
    run.equal(name, "on, while it has failed,", on * (available == 0) * 1.0, 0.0)
    _check_switching(run, unit, on, was_on, tripped)

    cost_per_h = np.polyval([unit.cost_per_kw2h, unit.cost_per_kwh, unit.cost_per_h], output_kw) * on
    co2_per_h = np.polyval([unit.co2_kg_per_kw2h, unit.co2_kg_per_kwh, unit.co2_kg_per_h], output_kw) * on
    run.matches(name, "fuel_cost", cost_per_h * run.hours)
    run.matches(name, "start_cost", unit.start_cost * (on & ~was_on))
    run.matches(name, "stop_cost", unit.stop_cost * (was_on & ~on))
    run.matches(name, "co2_kg", co2_per_h * run.hours)
    run.within(name, "the emission in kg/h", co2_per_h, 0.0, unit.co2_limit_kg_per_h or np.inf)
    return GridSupport(
        forming_kw=unit.p_max_kw * unit.grid_forming * available * on, reactive_share=available * on
    )


def _check_switching(run: Evidence, unit: Generator, on: Mask, was_on: Mask, tripped: Mask) -> None:
    """The first switch is free, since a unit starts the run with no time left to serve."""
    switches = np.flatnonzero(on != was_on)
    ends, lasted_s = switches[1:], np.diff(switches) * run.site.step
    least_s = np.where(on[ends], unit.min_down, unit.min_up * ~tripped[ends])
    spells = Rows(ends, lambda n: "the rest before a start" if on[ends[n]] else "the run before a stop")
    run.within(unit.name, "the length in seconds", lasted_s, least_s, np.inf, rows=spells)


def check_chp(run: Evidence, unit: Chp) -> GridSupport:
    """Check that delivered and dumped heat follow the electric output, and the rest as for a generator."""
    made_kw, dumped_kw = -unit.heat_ratio * run.column(unit.name, "p_kw"), run.column(unit.name, "dumped_kw")
    run.within(unit.name, "dumped_kw", dumped_kw, 0.0, made_kw * unit.dump_heat)
    run.equal(unit.name, "the heat made in kW", dumped_kw - run.column(unit.name, "heat_kw"), made_kw)
    return check_generator(run, unit)


def check_boiler(run: Evidence, boiler: Boiler) -> GridSupport:
    """Check its rating, and the fuel cost and emissions of its heat."""
    heat_kw = -run.column(boiler.name, "heat_kw")
    run.within(boiler.name, "the output in kW", heat_kw, 0.0, boiler.heat_max_kw * run.available(boiler.name))
    run.matches(boiler.name, "fuel_cost", boiler.cost_per_kwh * heat_kw * run.hours)
    run.matches(boiler.name, "co2_kg", boiler.co2_kg_per_kwh * heat_kw * run.hours)
    return GridSupport()
