"""What a particle means and costs (mega-buildings 54 and figure 3, thesis 59, 60 and figures 9, 10).

Its rows are total heating and cooling, the load shift, the lots' power and the diesels' state. Decoding
moves each into its limits, and only what that cannot mend is penalised.
"""

from typing import NamedTuple

import numpy as np

from .....core.arrays import Array
from ....planning.outlook import Outlook
from ....planning.peaks import peaks_of
from ....planning.rest_of_period import peak_pricing
from ....planning.stopping import StoppingRules
from ..aggregated.demand import searched_shift
from ..aggregated.parties import Choice, Parties
from .charging import charged
from .diesels import Diesels
from .search import BOTH_WAYS, LOAD, SOURCE, Flight, fly
from .surroundings import survey


class Decoded(NamedTuple):
    """Arrays end in the particles' axis."""

    choice: Choice
    p_kw: Array
    cost: Array


class BuildingParticles:
    """Buildings alone, which pay the tariff."""

    def __init__(self, parties: Parties, outlook: Outlook) -> None:
        self._parties, self._outlook, self._zones = parties, outlook, parties.all_zones()
        self._ways = len(self._zones.ways) if self._zones else 0
        shifting = any((demand.up_kw > demand.down_kw).any() for demand in parties.demands.values())
        self.rows = [LOAD] * self._ways + ([BOTH_WAYS] if shifting else [])
        self._peak_cost = peak_pricing(list(peaks_of(outlook, alone=True)), outlook)

    def drawn(self, x: Array) -> Decoded:
        """The cost leaves out the electricity."""
        parties, p_kw, cost, course = self._parties, np.zeros(x.shape[1:]), np.zeros(x.shape[2]), None
        if self._zones:
            course = self._zones.searched(x[: self._ways])
            p_kw += self._zones.electric_kw(course)
            cost += self._zones.penalty(course.air_c).sum(axis=0)
        shares = x[self._ways :].sum(axis=0)
        shift_kw = {name: searched_shift(demand, shares) for name, demand in parties.demands.items()}
        for name, demand in parties.demands.items():
            p_kw += shift_kw[name] + (demand.kw + parties.hvac_kw.get(name, 0.0))[:, None]
        return Decoded(Choice(course, shift_kw), p_kw, cost)

    def decode(self, x: Array) -> Decoded:
        """What each particle chooses, and its cost with the electricity."""
        choice, p_kw, cost = self.drawn(x)
        cost = cost + self._outlook.hours * self._outlook.buy_per_kwh @ p_kw
        return Decoded(choice, p_kw, cost + self._peak_cost(p_kw))


class SiteParticles:
    """The whole site: buildings, lots and diesels, within the limits of the connection and the network."""

    def __init__(
        self, parties: Parties, outlook: Outlook, stopping: StoppingRules, row_for_each_lot: bool
    ) -> None:
        self._outlook, self._lots = outlook, parties.lots
        self._buildings, self._diesels = BuildingParticles(parties, outlook), Diesels(outlook)
        lot_rows = len(parties.lots) if row_for_each_lot else min(len(parties.lots), 1)
        self.rows = self._buildings.rows + [BOTH_WAYS] * lot_rows + ([SOURCE] if self._diesels.units else [])
        self._splits = np.cumsum([len(self._buildings.rows), lot_rows])

        usual_kw = {
            name: demand.kw + parties.hvac_kw.get(name, 0.0) for name, demand in parties.demands.items()
        }
        for name, zones in parties.zones.items():
            usual_kw[name] = usual_kw[name] + zones.electric_kw(zones.unplanned())[:, 0]
        site = self._site = survey(outlook, stopping, parties.reaches, usual_kw, self._diesels.names)
        limits_kw = np.array([outlook.site.grid.limits_kw(connected) for connected in outlook.connected])
        self._import_kw = limits_kw.T[..., None]
        self._least_kw = site.drawn_kw(self._import_kw[0] - site.spare_kw)
        self._most_kw = site.drawn_kw(self._import_kw[1])
        self._peaks = list(peaks_of(outlook))
        self._peak_cost = peak_pricing(self._peaks, outlook)

    def decode(self, x: Array) -> Decoded:
        """What each particle chooses, the site's import, and the cost with penalties."""
        outlook, site, diesels = self._outlook, self._site, self._diesels
        of_buildings, of_lots, of_diesels = np.split(x, self._splits)
        choice, p_kw, cost = self._buildings.drawn(of_buildings)
        on = diesels.running(of_diesels)
        least_kw, most_kw = (on * diesels.least_kw).sum(axis=0), (on * diesels.most_kw).sum(axis=0)
        lots_kw = np.zeros((0, *p_kw.shape))
        if self._lots:
            limits_kw = self._least_kw + least_kw - p_kw, self._most_kw + most_kw - p_kw
            lots_kw, lots_cost = charged(list(self._lots.values()), of_lots, *limits_kw, outlook)
            p_kw, cost = p_kw + lots_kw.sum(axis=0), cost + lots_cost

        selling_kw, buying_kw = (
            (on * diesels.worthwhile_kw(price * outlook.connected)).sum(axis=0)
            for price in (outlook.sell_per_kwh, outlook.buy_per_kwh)
        )
        unshaved_kw = site.import_kw(p_kw)
        output_kw = np.clip(unshaved_kw, selling_kw, buying_kw)
        for peak in self._peaks:  # the units that run hold each peak as low as they can
            above_kw = unshaved_kw - peak.of(unshaved_kw - most_kw)
            output_kw = np.maximum(output_kw, above_kw * (peak.windows.number >= 0)[:, None])
        output_kw = np.clip(
            np.clip(output_kw, p_kw - self._most_kw, p_kw - self._least_kw), least_kw, most_kw
        )
        p_kw = p_kw - output_kw
        wanted_kw = site.import_kw(p_kw)
        import_kw = np.clip(wanted_kw, *self._import_kw)
        beyond_kw = np.max(
            [p_kw - site.high_kw, wanted_kw - import_kw, self._least_kw - p_kw, 0 * p_kw], axis=0
        )
        beyond_kw = np.where(site.formed | on.any(axis=0), beyond_kw, wanted_kw + site.spare_kw)
        paid = outlook.buy_per_kwh @ np.maximum(import_kw, 0) + outlook.sell_per_kwh @ np.minimum(
            import_kw, 0
        )
        cost = cost + diesels.cost(on, output_kw) + self._peak_cost(import_kw)
        cost += outlook.hours * (paid + outlook.site.penalties.shed_per_kwh * beyond_kw.sum(axis=0))
        lots, running = dict(zip(self._lots, lots_kw, strict=True)), dict(zip(diesels.names, on, strict=True))
        return Decoded(Choice(choice.course, choice.shift_kw, lots, running), import_kw, cost)


def best_of(
    particles: BuildingParticles | SiteParticles, outlook: Outlook, stopping: StoppingRules, label: str
) -> tuple[Choice, Flight]:
    """Fly a swarm, and decode its best particle. `label` sets its random numbers apart from others'."""
    flight = fly(lambda x: particles.decode(x).cost, particles.rows, outlook, stopping, label)
    choice = particles.decode(flight.best[..., None]).choice
    shift_kw, lots_kw = (
        {name: kw[:, 0] for name, kw in part.items()} for part in (choice.shift_kw, choice.lots_kw)
    )
    return Choice(
        choice.course, shift_kw, lots_kw, {name: on[:, 0] for name, on in choice.on.items()}
    ), flight
