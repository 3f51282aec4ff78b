"""Lots' plans in powers that their charge points can give. Planners leave `min_kw` and `step_kw` to this."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ....core.arrays import Array
from ..outlook import Outlook
from ..price_rounds import CarPlans
from .courses import Batteries, follow
from .fleet import Fleet
from .levels import Rules, refresh, settle_step
from .moves import Board
from .room import NetworkRoom, Room

START_MINUTES = 1.0
"""A charging car is only stopped if that saves more than so many minutes at its rating usually cost."""
_TYPES = {"slots": np.intp, "step": np.intp, "returns": np.bool_, "charging": np.bool_}
"""Of the columns that are not floats, which they all become on a link."""


def energy_after(fleet: Fleet, p_kw: Array, outlook: Outlook) -> Array:
    """What the cars hold after each slot."""
    return follow(Batteries.of(fleet), fleet.lot.stored_kw(p_kw) * outlook.hours)[1]


def car_plans(fleet: Fleet, p_kw: Array, outlook: Outlook) -> CarPlans:
    """What rounding must know of a lot whose relaxed plan has this power in each slot."""
    lot, cars, hours, step_s = fleet.lot, Batteries.of(fleet), outlook.hours, outlook.site.step
    change_kwh, _, final_kwh = follow(cars, lot.stored_kw(p_kw) * hours)
    # The plan of a vehicle's next visit counts on all that it leaves with, even above its target.
    comes_back = np.roll(fleet.returns, -1)
    from_s = np.asarray((outlook.step + fleet.step) * step_s, dtype=float)
    share = fleet.stays[fleet.car].share_of(from_s, from_s + step_s)
    columns = {
        **{name: getattr(cars, name) for name in Batteries._fields[1:]},
        **{name: getattr(fleet, name) for name in ("step", "charge_kw", "premium", "laxity_h")},
        "slots": np.diff(fleet.starts),
        "due_kwh": np.where(comes_back, np.maximum(cars.due_kwh, final_kwh), cars.due_kwh),
        "limit_kw": np.array(list(fleet.limits.values())),
        "behind": fleet.behind.ravel(),
        "kwh_per_kw": np.full(len(fleet.visit), lot.charge_efficiency * hours),
        "loss_factor": np.full(len(fleet.visit), 1 / (lot.charge_efficiency * lot.discharge_efficiency)),
        "p_kw": lot.plug_kw(change_kwh / hours),
        "least_kw": lot.least_kw * share,
        "step_kw": (lot.step_kw or 0.0) * share,
        "target_kwh": fleet.stays.soc_target * fleet.stays.capacity_kwh,
        "start_cost": fleet.stays.max_kw * START_MINUTES / 60 * outlook.usual_per_kwh,
        "charging": np.isin(fleet.visit, outlook.state_of(lot).get("charging", [])),
    }
    return CarPlans({name: np.asarray(values, dtype=float) for name, values in columns.items()})


def rounded(
    lots: Sequence[CarPlans], room: Room, outlook: Outlook, network: NetworkRoom | None = None
) -> list[Array]:
    """Each lot's power in each slot. Cars swap across the lots, whose sum changes only within the `room`."""
    each = [lot.columns for lot in lots]
    own: dict[str, Any] = {
        name: np.concatenate([lot[name] for lot in each]).astype(_TYPES.get(name, float)) for name in each[0]
    }
    car, step, count = np.repeat(np.arange(len(own["slots"])), own["slots"]), own["step"], len(outlook.window)
    if network:
        own["p_kw"] *= np.where(np.bincount(step, own["p_kw"], count) > 0, network.share, 1.0)[step]
    behind = block_diag(*(lot["behind"].reshape(len(lot["slots"]), len(lot["limit_kw"])) for lot in each))
    load_kw = np.reshape([np.bincount(step, own["p_kw"] * fed[car], count) for fed in behind.T], (-1, count))
    shared_kw = own["limit_kw"][:, None] + np.array([-load_kw, load_kw])
    if network:
        behind = np.hstack([behind, np.repeat(network.weights, [len(lot["slots"]) for lot in each], axis=0)])
        shared_kw = np.hstack([shared_kw, [network.room_kw, network.room_kw + np.inf]])
    own |= {
        "cars": Batteries(np.r_[0, np.cumsum(own["slots"])], *(own[name] for name in Batteries._fields[1:])),
        "car": car,
        "behind": np.ascontiguousarray(behind, dtype=float),
        "shared_kw": np.ascontiguousarray(shared_kw, dtype=float),
        "energy_kwh": np.zeros(len(car)),
        "hours": outlook.hours,
        "prices": np.array([room.more[1], room.less[1]]),
        "room_kw": np.array([room.more[0], room.less[0]]),
    }
    board = Board._make(own[name] for name in Board._fields)
    rules = Rules._make(own[name] for name in Rules._fields)
    refresh(board, rules)
    order = np.lexsort((own["laxity_h"][car], board.step))
    for here in np.split(order, np.searchsorted(board.step[order], outlook.steps[1:])):
        settle_step(board, rules, here[np.argsort(~rules.charging[car[here]], kind="stable")])
    board.p_kw[np.abs(board.p_kw) < 1e-8] = 0.0
    return np.split(board.p_kw, np.cumsum([len(lot["p_kw"]) for lot in each[:-1]], dtype=int))
