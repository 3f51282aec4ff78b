"""The `aggregate` schedule of the mega-buildings paper: plan the site's totals, then dispatch them."""

import numpy as np

from ...core.links import Json
from ..planning.methods import Answers, Conversation, Method
from ..planning.outlook import Outlook
from ..planning.plan import Plan
from ..planning.stopping import StoppingRules
from .published.agents import agent_named, agents_of, reaches, reported
from .published.aggregated.cars import SummedBattery
from .published.aggregated.demand import Demand, dispatch_shift
from .published.aggregated.parties import Parties
from .published.aggregated.zones import Zones
from .published.manager import Decision, decide

SCOPE = "total cooling, total load shift and each lot as one battery"


def plan_in_aggregate(outlook: Outlook, stopping: StoppingRules) -> Conversation[Plan]:
    agents = agents_of(outlook.site)
    openings: Answers = (yield {agent: {"ask": "open"} for agent in agents}) if agents else {}
    parties = Parties(
        reaches(openings),
        {name: Demand.read(own["model"]) for name, own in reported(openings, "ElectricalAgent").items()},
        {name: SummedBattery.read(own["model"]) for name, own in reported(openings, "ParkingAgent").items()},
        {name: Zones.read(own["model"]) for name, own in reported(openings, "ThermalAgent").items()},
    )
    decision = decide(parties, outlook, stopping, SCOPE, row_for_each_lot=False)
    requests = _for_zones(decision, parties) | _for_loads(decision, parties)
    requests |= {f"{name}.ParkingAgent": decision.for_lot(name) for name in parties.lots}
    return decision.finished(openings, (yield requests) if agents else {})


def _for_zones(decision: Decision, parties: Parties) -> dict[str, Json]:
    """The rule, over the zones of all buildings, gives each building its part of the totals."""
    if not (linear := decision.blocks.zones):
        return {}
    zones, totals_kw = linear.zones, linear.totals_kw(decision.values)
    parts_kw = parties.by_building(zones.dispatched(totals_kw).given_kw[..., 0] * zones.size)
    planned_kw = parties.by_building(np.einsum("wt,wtz->tz", totals_kw, linear.draws))
    outside_k = np.abs(zones.outside_k(linear.air_c(totals_kw))).max(axis=(1, 2)).tolist()
    return {
        f"{name}.ThermalAgent": {
            "ask": "commit",
            "totals_kw": parts_kw[name].tolist(),
            "p_kw": planned_kw[name].tolist(),
            "outside_k": outside_k,
        }
        for name in parties.zones
    }


def _for_loads(decision: Decision, parties: Parties) -> dict[str, Json]:
    if not parties.demands:
        return {}
    total_kw = np.sum([decision.values(decision.blocks.of[name].shift) for name in parties.demands], axis=0)
    shifts_kw = dispatch_shift(total_kw, list(parties.demands.values()))
    return {
        f"{name}.ElectricalAgent": {
            "ask": "commit",
            "shift_kw": kw.tolist(),
            "shed_kw": decision.shed_kw(name).tolist(),
        }
        for name, kw in zip(parties.demands, shifts_kw, strict=True)
    }


METHOD = Method(plan_in_aggregate, agents_of, agent_named)
