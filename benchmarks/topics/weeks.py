"""The default controllers over several days: against hindsight, the exact solve, a rule, and the limits."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .. import sites
from ..many import summaries, totals
from ..page import row
from .negotiation import ERRORS

LOOSE_KW = 150


def _above(ours: np.ndarray, theirs: np.ndarray) -> tuple[float, np.ndarray]:
    """As a share of theirs: in total, and for each."""
    return (ours.sum() - theirs.sum()) / abs(theirs.sum()), (ours - theirs) / np.abs(theirs)


def _depots(what: str, each: list[dict]) -> str:
    ours, best = totals(each, "hierarchical"), totals(each, "hindsight")
    in_total, above = _above(ours, best)
    without = _above(totals(each, "hierarchical", **{"control.lookahead": 0}), best)[0]
    worst = above.argmax()
    return row(
        f"50 depots of four days {what}, against `hindsight`",
        f"{ours.sum():,.0f} against {best.sum():,.0f}; "
        f"the worst {ours[worst]:.2f} against {best[worst]:.2f}; "
        f"with no look-ahead {without:.1%} in total",
        f"{in_total:.2%} in total; {above.max():.1%} at worst, and {np.sum(above > 0.03)} above 3%",
        "1% in total, 3% on each",
        in_total <= 0.01 and above.max() <= 0.03,
    )


def _single_days(prices: Path) -> str:
    each = [sites.single_day(seed, prices) for seed in range(200)]
    found = summaries(each, {})
    above = _above(np.array([s["cost"] + s["penalty"] for s in found]), totals(each, "central"))[1]
    plans = [summary["plan"] for summary in found]
    return row(
        "200 single days with a diesel and an outage, against `central`",
        f"{sum(plan['status'] == 'optimal' for plan in plans)} are `optimal`; "
        f"the widest gap is {max(plan['gap'] for plan in plans):.2%}",
        f"{above.max():.2%} at worst",
        "0.5% on each",
        above.max() <= 0.005,
    )


def _workplace(log: Path) -> str:
    each = [sites.workplace(log, day, limit_kw) for day, limit_kw in sites.STRETCHES.items()]
    ours, rule = totals(each, "hierarchical"), totals(each, "llf")
    in_total, above = _above(ours, rule)
    loose = above[np.array(list(sites.STRETCHES.values())) >= LOOSE_KW]
    return row(
        "10 times 3 measured days at a workplace, 50 to 300 kW, no car announced, against `llf`",
        f"{ours.sum():,.0f} against {rule.sum():,.0f}; "
        f"from {LOOSE_KW} kW on, {-loose.max():.0%} to {-loose.min():.0%} less",
        f"{in_total:+.1%} in total; {above.max():+.2%} at worst",
        "+1% on each, less in total",
        in_total < 0 and above.max() <= 0.01,
    )


def _limits() -> str:
    found = summaries(["mega-buildings"] * 10, [[ERRORS, f"seed={seed}"] for seed in range(1, 11)])
    broken = sum(any("voltage" in line or "rating" in line for line in s["warnings"]) for s in found)
    share = sum(s["margin_cost"] for s in found) / sum(s["cost"] for s in found)
    return row(
        "`mega-buildings` with forecast errors, on 10 seeds",
        f"the lowest voltage is {min(s['v_min_pu'] for s in found):.4f} pu; "
        f"`margin_cost` is {share:.2%} of the cost",
        f"{broken} break a voltage limit or a rating",
        "none",
        not broken,
    )


def rows(options: Namespace, folder: Path) -> list[str]:
    depots = [sites.depot(seed, options.prices) for seed in range(50)]
    return [
        _depots("at the bare day-ahead price", depots),
        _depots("with fees on it", [sites.with_fees(site) for site in depots]),
        _single_days(options.prices),
        _workplace(sites.unpacked(options.visits, folder)),
        _limits(),
    ]
