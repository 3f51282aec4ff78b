"""The first screen of a run: what it cost, how near the optimum that is, and what went wrong."""

from ....models.site import Site
from ...stored.summary_keys import Summary
from ..layout.page import Html, card, cards, figures, tag
from ..layout.wording import FIGURES, counted, gap_headline, money, nonzero_money, number, percent

_STOPS = {
    "limit": "Planning stopped at a limit on its work.",
    "stalled": "Planning stalled short of the asked gap.",
    "failed": "At least one horizon got no plan.",
}
BRIEF = 2


def overview(site: Site, summary: Summary) -> list[Html]:
    """The cards on cost, optimality and problems, and below them the totals of energy and emissions."""
    amounts = {key: value for key, value in summary.items() if isinstance(value, int | float)}
    shown = {
        name: f"{number(amounts.get(key))} {unit}"
        for key, (name, unit) in FIGURES.items()
        if unit not in ("money", "pu") and (amounts.get(key) or key == "import_kwh")
    }
    if summary["v_min_pu"] is not None:
        shown["Voltage"] = f"{summary['v_min_pu']:.3f} to {summary['v_max_pu']:.3f} pu"
    return [cards(_cost(summary), _optimum(summary), _problems(site, summary)), figures(shown)]


def _cost(summary: Summary) -> Html:
    cost, penalty = summary["cost"], summary["penalty"]
    beside = cost, penalty, *summary["cost_parts"].values()
    parts = ", ".join(
        f"{part}\N{NO-BREAK SPACE}{money(paid, *beside)}"
        for part, paid in summary["cost_parts"].items()
        if nonzero_money(paid, *beside)
    )
    penalties = "No penalties."
    if cost is not None and penalty is not None and nonzero_money(penalty, *beside):
        penalties = f"Penalties of {money(penalty, *beside)} bring it to {money(cost + penalty, *beside)}."
    so_far = "" if summary["complete"] else "For the finished steps only."
    margins = ""
    if nonzero_money(margin_cost := summary.get("margin_cost"), *beside):
        margins = f"Margins for forecast errors account for about {money(margin_cost, *beside)}."
    return card(
        "What did it cost?",
        money(cost, *beside),
        so_far,
        parts and f"{parts.capitalize()}.",
        penalties,
        margins,
    )


def _optimum(summary: Summary) -> Html:
    question, plan = "How near the optimum?", summary["plan"]
    if not plan:
        return card(question, "No plan", "Nothing was optimised, so there is no bound to compare with.")
    stopped = _STOPS.get(plan["status"], "")
    outcome = ""
    objective, cost, penalty = plan["objective"], summary["cost"], summary["penalty"]
    if summary["complete"] and objective is not None and cost is not None and penalty is not None:
        total = cost + penalty
        off = (total - objective) / max(abs(objective), 0.01)
        beside = (
            f"{percent(abs(off))} {'above' if off > 0 else 'below'} it" if abs(off) >= 5e-5 else "as planned"
        )
        outcome = f"The plant's cost and penalties came to {money(total)}, {beside}."
    if plan["status"] == "rounded":
        outcome = f"The gap includes rounding to the charge points' levels. {outcome}"
    if plan["gap"] is None:
        expected = "" if objective is None else f"The plan expected {money(objective)}. "
        reason = expected + "It has no bound, so a cheaper one may exist."
        return card(question, "Not proved", stopped, reason, outcome, tone="warn" if stopped else "plain")
    if plan["bound"] is None:
        each = f"Each plan is within {percent(plan['gap'])} for its own forecast. "
        each += f"Together they expected {money(objective)}."
        return card(
            question, "Not proved for the run", stopped, each, outcome, tone="warn" if stopped else "plain"
        )
    proof = f"For its forecast, no plan beats {money(plan['bound'])}; this one has {money(objective)}."
    return card(
        question, gap_headline(plan["gap"]), stopped, proof, outcome, tone="warn" if stopped else "plain"
    )


def _problems(site: Site, summary: Summary) -> Html:
    question, audit, warnings = "Did anything go wrong?", summary["audit"], summary["warnings"]
    findings = audit["findings"] if audit else []
    verdict = f"The audit has {counted(len(findings), 'finding')}." if findings else "The audit passed."
    texts = [*warnings, *findings] if not summary["complete"] else [*findings, *warnings]
    first = [tag("p", text, class_="brief") for text in texts[:BRIEF]]
    more = tag("p", tag("a", "All warnings and findings", href="#audit")) if texts else ""
    if not summary["complete"] or not audit:
        steps = f"{summary['steps']:,} of {site.steps:,} steps finished. {verdict if audit else ''}"
        return card(question, "The run stopped", steps, *first, more, tone="bad")
    if findings:
        return card(question, "The audit failed", verdict, *first, more, tone="bad")
    if warnings:
        return card(question, counted(len(warnings), "warning"), verdict, *first, more, tone="warn")
    return card(question, "Nothing", "The audit passed, and there is no warning.", tone="good")
