"""The page of `sweep`. A setting is one choice of the varied values, with all its seeds."""

import numpy as np
import pandas as pd

from ..stored.tables import Frame
from ..study import Study
from .estimates import MOST_ROWS, against_key, box_plot, by_setting, histogram
from .layout.page import MOST_LINES, Html, card, cards, page, table
from .layout.wording import FIGURES, counted, heading, money, numbers
from .study import FOOTER, differing_figures, failures, figures_table, problems_card, succeeded

ALL = "all runs"


def sweep_page(study: Study) -> str:
    """The HTML of a sweep's report: means, paired differences, spread, the cheapest runs, and failures."""
    ok, seeds = succeeded(study), study.runs["seed"].nunique()
    facts = [counted(study.about["runs"], "run"), counted(seeds, "seed"), *study.varied]
    titles = f"Sweep of {study.name}", " · ".join(facts)
    if ok.empty:
        return page(*titles, [cards(problems_card(study))], {"Failures": failures(study)})
    means = study.means
    if means.empty:  # one seed
        means = ok.melt(study.varied, differing_figures(ok), "figure", "mean").assign(
            n=1, low=np.nan, high=np.nan
        )
    ok, means, differences = (_named(study, rows) for rows in (ok, means, study.differences))
    totals = means[means["figure"] == "total"]
    best = totals.loc[totals["mean"].idxmin()]
    sections = {
        "Figures": _figures(study, ok, means),
        "Paired differences": _differences(differences),
        "Spread": [box_plot(ok) if study.varied else histogram(ok)] if best["n"] > 1 else [],
        "Runs": _runs(study, ok, totals),
        "Failures": failures(study),
    }
    top = cards(_cheapest(study, best), _sure(best, differences), problems_card(study))
    return page(*titles, [top], sections, FOOTER)


def _named(study: Study, rows: Frame) -> Frame:
    """With a column `setting`. A value stands behind the end of its key, and a controller's name alone."""
    parts = []
    for key in study.varied:
        short = key.rpartition(".")[2]
        if sum(other.rpartition(".")[2] == short for other in study.varied) > 1:
            short = key.removeprefix("components.")
        parts.append(
            rows[key] if key in ("control.schedule", "control.realtime") else short + " " + rows[key]
        )
    return rows.assign(setting=[", ".join(each) for each in zip(*parts, strict=True)] if parts else ALL)


def _interval(row: Frame) -> str:
    return f"{money(row['low'], row['high'])} to {money(row['high'], row['low'])}"


def _cheapest(study: Study, best: Frame) -> Html:
    what = f"The mean of {best['n']:,.0f} seeds, with penalties." if best["n"] > 1 else "With penalties."
    if not study.varied:
        return card("What does it cost?", money(best["mean"]), what)
    return card(
        "What costs least?", money(best["mean"]), *(f"{key} = {best[key]}" for key in study.varied), what
    )


def _sure(best: Frame, differences: Frame) -> Html:
    question = "How sure is that?"
    if pd.isna(best["low"]):
        return card(question, "One seed", "An interval needs several: see --seeds.")
    interval = f"Its mean lies from {_interval(best)}, with 95% confidence."
    paired = differences[
        (differences["setting"] == best["setting"]) & (differences["figure"] == "total")
    ].dropna(subset="low")
    versus = [
        f"Paired by seed, it differs from {row['against']} by {money(row['mean'])} ({_interval(row)})."
        for _, row in paired.iterrows()
    ]
    return card(question, f"± {money((best['high'] - best['low']) / 2, best['mean'])}", interval, *versus)


def _figures(study: Study, ok: Frame, means: Frame) -> list[Html]:
    if not study.varied:
        rows = means.set_index("figure").reindex(differing_figures(ok)).dropna(subset="mean")
        cells = [
            (heading(figure), *numbers(row, 5)) for figure, row in rows[["mean", "low", "high"]].iterrows()
        ]
        return (
            [table("Means over the seeds", ("Figure", "Mean", "95% from", "to"), cells)]
            if len(ok) > 1
            else []
        )
    note = "Means over the seeds, with 95% confidence intervals." if means["low"].notna().any() else ""
    cheapest = means[means["figure"] == "total"].nsmallest(MOST_ROWS, "mean")["setting"]
    charts = []
    for figure in differing_figures(ok):
        if len(rows := means[means["figure"] == figure].dropna(subset="mean")):
            drawn = against_key(means, study.varied, figure, note)
            charts.append(drawn or by_setting(*FIGURES[figure], rows, cheapest, note, half=figure != "total"))
            note = ""
    return charts


def _differences(differences: Frame) -> list[Html]:
    rows = differences[differences["figure"] == "total"].dropna(subset="mean").sort_values("mean")
    if rows.empty:
        return []
    title = f"Cost plus penalty, less that of {rows['against'].iloc[0]}"
    note = "Paired by seed, other keys being equal. An interval that holds zero shows no difference at 95%."
    header = ("Setting", "Pairs", "Difference", "95% from", "to")
    return [
        by_setting(title, "money", rows, rows["setting"][:MOST_ROWS], note, zero=True),
        table(
            "The same in figures", header, rows[["setting", "n", "mean", "low", "high"]].to_numpy(), half=True
        ),
    ]


def _runs(study: Study, ok: Frame, totals: Frame) -> list[Html]:
    tables = []
    if study.varied and totals["low"].notna().any():
        rows = totals.sort_values("mean")[[*study.varied, "n", "mean", "low", "high"]].to_numpy()
        tables.append(
            table("Cost plus penalty by setting", [*study.varied, "Runs", "Mean", "95% from", "to"], rows)
        )
    cheapest = ok.nsmallest(MOST_LINES, "total")
    names = {key: cheapest[key].astype(str).tolist() for key in (*study.varied, "seed")}
    note = f"The {MOST_LINES} cheapest of {len(ok):,}; sweep.csv has all." if len(ok) > MOST_LINES else ""
    return [*tables, figures_table("Runs, cheapest first", names, cheapest, differing_figures(ok), note)]
