"""Planning a lot, car by car. For each step n of a car's stay:

energy[n] = energy[n−1] + h × (η_c × charge[n] − discharge[n] / η_d),  charge or discharge
energy[last] + short ≥ due
"""

import numpy as np
from pyomo.core import ConstraintList

from ...models.common.setpoints import Setpoints
from ...models.ev.parking import Parking
from ..milp.expressions import Block, Values
from ..planning.fleet import Fleet, expected_cars
from ..planning.outlook import Outlook
from ..planning.schedule import Schedule
from .interface import Interface, Margin, idling
from .tally import Tally
from .terms import dot, total, variables


def block(b: Block, lot: Parking, outlook: Outlook) -> Interface:
    """Each car's power and energy in each step of its stay, and what it lacks on leaving."""
    fleet, hours = Fleet.of(lot, outlook), outlook.hours
    slots, lagging = len(fleet.car), np.flatnonzero(fleet.path_kwh).tolist()
    b.charge, b.discharge = variables(slots, high=fleet.charge_kw), variables(slots, high=fleet.discharge_kw)
    b.energy = variables(slots, fleet.floor_kwh[fleet.car], fleet.ceiling_kwh[fleet.car])
    b.short, b.lag = variables(len(fleet.visit)), variables(len(lagging))
    charge, discharge, energy = (list(v.values()) for v in (b.charge, b.discharge, b.energy))
    weights = [1.0, -hours * lot.charge_efficiency, hours / lot.discharge_efficiency]
    b.dynamics, b.rows = ConstraintList(), ConstraintList()
    for car, (start_kwh, due_kwh) in enumerate(
        zip(fleet.start_kwh.tolist(), fleet.due_kwh.tolist(), strict=True)
    ):
        stay = range(fleet.starts[car], fleet.starts[car + 1])
        for n in stay[:1]:
            b.dynamics.add((start_kwh, dot(weights, [energy[n], charge[n], discharge[n]]), start_kwh))
        for n in stay[1:]:
            b.dynamics.add(
                (0.0, dot([*weights, -1.0], [energy[n], charge[n], discharge[n], energy[n - 1]]), 0.0)
            )
        b.rows.add((energy[stay[-1]] if stay else start_kwh) + b.short[car] >= due_kwh)
    for lag, n in zip(b.lag.values(), lagging, strict=True):
        b.rows.add(energy[n] + lag >= float(fleet.path_kwh[n]))

    def read(values: Values) -> Schedule:
        return fleet.schedule(values(b.charge) - values(b.discharge), values(b.energy), outlook)

    def margins(values: Values) -> list[Margin]:
        p_kw = np.bincount(fleet.step, values(b.charge) - values(b.discharge), len(outlook.window))
        return idling(p_kw.astype(float), outlook.site.penalties.ev_per_kwh)

    present = [np.flatnonzero(fleet.step == t) for t in outlook.steps]
    missed = outlook.site.penalties.ev_per_kwh * (total(b.short) + total(b.lag))
    return Interface(
        [dot([1, -1] * len(here), [v[n] for n in here for v in (charge, discharge)]) for here in present],
        lot.wear_per_kwh * hours * total(b.discharge) + missed,
        fleet.reach,
        read,
        exclusive=[(charge[n], discharge[n]) for n in np.flatnonzero(fleet.discharge_kw)],
        cycled=discharge,
        defined=list(zip(energy, b.dynamics.values(), strict=True)),
        caveats=fleet.caveats,
        margins=margins,
    )


def turn(lot: Parking) -> float:
    """With the other demand, before anything that supplies it."""
    return 0.0


def rule(lot: Parking, outlook: Outlook, tally: Tally) -> Setpoints:
    """Each car at its constant rate, which is what a charge point does when it is told nothing."""
    _, cars, energy_kwh = expected_cars(lot, outlook)
    from_s = outlook.step * outlook.site.step
    to_s = from_s + outlook.site.step
    most_kw = cars.max_kw * cars.share_of(from_s, to_s) * outlook.available(lot.name)[0]
    tally.p_kw += float(np.minimum(lot.steady_kw(cars, energy_kwh, from_s, to_s), most_kw).sum())
    return {}
