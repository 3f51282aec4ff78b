"""Planning for demand charges. For each charge and period, and each demand window w in its times:

    peak ≥ mean of bought over w,    peak ≥ the peak so far,    peak ≥ ratchet share × an earlier month's peak

The plan pays for `peak` by its tiers. Where the period goes on past the plan, a rise is cheaper: see
`planning.rest_of_period`. With forecast errors, an import that comes close to the peak costs the price of the
peak times the chance of passing it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..milp.linear import ZERO, Linear, summed
from ..milp.model import Block
from ..planning.margins import peak_margin_kw, tranche_chances
from ..planning.outlook import Outlook
from ..planning.peaks import FAR_KW, DemandWindows, Peak, demand_windows, peaks_of
from ..planning.rest_of_period import rise_of
from .margin import SoftMargin, soft_margin
from .terms import Tiers, in_pieces

LASTING = 0.25
"""The share of all rises of a peak by an error that no later error passes."""


class PeakCost(NamedTuple):
    """What a plan adds to one demand charge."""

    peak: Peak
    cost: Linear
    margin: SoftMargin


def block(b: Block, outlook: Outlook, bought: Linear, p_kw: Linear, unstored_kw: float) -> list[PeakCost]:
    """Those of the site, which draws at most `unstored_kw` while its batteries rest."""
    costs, margin_kw = [], peak_margin_kw(outlook)
    for peak in peaks_of(outlook):
        windows, margins_kw = peak.windows, np.zeros(len(margin_kw))
        margins_kw[windows.firsts] = windows.summed(margin_kw)
        spare_kw = margins_kw.max()
        level, cost = _level(b, peak, outlook, bought, unstored_kw + spare_kw, spare_kw)
        for earlier_kw in _ratcheted_kw(b, peak, outlook, bought):
            b.at_least(level, earlier_kw)
        room_kw = level - _means_kw(windows, p_kw)[np.maximum(windows.number, 0)] if spare_kw else ZERO
        prices = peak.demand.per_kw.max() * tranche_chances(outlook) * LASTING
        costs.append(PeakCost(peak, cost, soft_margin(b, margins_kw, room_kw, prices)))
    return costs


def alone(b: Block, outlook: Outlook, p_kw: Linear) -> Linear:
    """What a building that plans alone counts for its own peaks, as if it had a meter of its own."""
    if not (peaks := list(peaks_of(outlook, alone=True))):
        return ZERO
    most_kw = float(np.clip(b.span(p_kw)[1].max(), 0, FAR_KW))
    bought = b.variables(len(p_kw), high=most_kw)
    b.at_least(bought, p_kw)
    return summed(_level(b, peak, outlook, bought, most_kw, 0.0)[1] for peak in peaks)


def _means_kw(windows: DemandWindows, kw: Linear) -> Linear:
    return (windows.weights * kw).grouped(windows.number, len(windows.firsts)) + windows.metered_kw


def _level(
    b: Block, peak: Peak, outlook: Outlook, bought: Linear, likely_kw: float, spare_kw: float
) -> tuple[Linear, Linear]:
    """The billed peak, and what it costs beyond what has been paid."""
    last, demand, reach_kw = len(bought) - 1, peak.demand, b.span(bought)[1]
    most_kw = 1.001 * float(max(peak.of(reach_kw), reach_kw.max())) + spare_kw + 0.01
    rise = rise_of(peak, outlook, min(likely_kw, most_kw))
    tiers = Tiers(
        f"{peak.name} in {demand.period}", demand.thresholds_kw, bool((np.diff(demand.per_kw) < 0).any())
    )
    pieces, tier = in_pieces(b, tiers, peak.floor_kw, most_kw, last)
    cheaper = b.variables(len(rise.per_kw), high=rise.widths_kw, steps=np.full(len(rise.per_kw), last))
    level = peak.floor_kw + pieces.sum() + cheaper.sum()
    if len(peak.windows.firsts):
        b.at_least(level, _means_kw(peak.windows, bought))
    cost = (demand.per_kw[tier] * pieces).sum() + (rise.per_kw * cheaper).sum()
    return level, cost + float(demand.cost(peak.floor_kw)) - peak.paid


def _ratcheted_kw(b: Block, peak: Peak, outlook: Outlook, bought: Linear) -> Iterable[Linear]:
    """The floors that the plan's own earlier months put under a peak."""
    billing, window = outlook.site.grid.billing, outlook.window
    if not billing or not (share := billing.ratchet_share(peak.name)):
        return
    applies, remembered = np.zeros(len(window), dtype=bool), billing.remembered_by(peak.month)
    for month in billing.months_in(window):
        applies[month.place_in(window)] = month.label in remembered
    if applies.any():
        yield share * _means_kw(demand_windows(outlook, billing, applies, outlook.bill), bought)
