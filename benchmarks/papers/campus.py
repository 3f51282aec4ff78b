"""The tables of docs/papers/campus.md: the paper's comparisons, and plans judged on days they never saw."""

import argparse
import sys
from itertools import chain
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

from mosaik_microgrid import load, run
from mosaik_microgrid.analysis.results import Results
from mosaik_microgrid.controllers.schedules.stochastic import method

from ..page import DATA, table, write

PAGE = "papers/campus.md"
SETTINGS = "control.stochastic"
SERIES = {"roof": "available_kw", "office": "p_kw"}
RATED_KW = 50
PUBLISHED = {6: "26.06 ± 23.22", 12: "20.07 ± 24.33", 24: "16.68 ± 24.35", 48: "15.64 ± 24.45"}
EVERY = 6
"""One day in so many is held out. It shares no factor with a week."""
ERROR = 0.2
"""Of the forecasts of load and sun that MPC gets, where the day is not known."""
UNMANAGED = {
    "control.schedule": "baseline",
    "components.store": None,
    "components.cars.v2g": False,
    "components.chp.dump_heat": False,
}
OURS, MEAN, PERFECT = "Two-stage, 24 scenarios", "Mean day", "Perfect foresight"
STRATEGIES = {
    "No management, and no promise": UNMANAGED,
    "Most probable day of 24": {f"{SETTINGS}.formulation": "foresight"},
    MEAN: {f"{SETTINGS}.formulation": "mean-day"},
    **{f"Two-stage, {count} scenarios": {f"{SETTINGS}.scenarios": count} for count in PUBLISHED},
    PERFECT: {"control.schedule": "central"},
}

Year = dict[str, np.ndarray]
"""By component, a row of 24 hours for each day."""


def year_of(changes: dict) -> Year:
    history = load("campus", {"timezone": "UTC"} | changes).site.control.stochastic.history
    return {name: history.components[name][key].values.reshape(-1, 24) for name, key in SERIES.items()}


def metered_year(file: Path, synthetic: Year) -> Year:
    """The home's PV for the campus's rating, and its load scaled to the same mean as the campus's."""
    rows = {"file": str(file), "every": "1h", "start": "2022-07-31 23:00"}
    series = {
        "roof": {"available_kw": rows | {"column": "solar_generation", "unit": "W", "scale": RATED_KW}},
        "office": {"p_kw": rows | {"column": "non_shiftable_load"}},
    }
    year = year_of({f"{SETTINGS}.history": {"start": "2022-08-01", "duration": "364d", "components": series}})
    return year | {"office": year["office"] * synthetic["office"].mean() / year["office"].mean()}


def campus(past: Year, days: Year) -> dict:
    """The changes that run `days` in a row, each with the same cars, after a history of the `past`."""
    count, visits = len(days["roof"]), load("campus").site.components["cars"].visits
    visits = visits[visits.arrival_s >= 0]
    series = {name: {key: past[name].ravel()} for name, key in SERIES.items()}
    return {
        "timezone": "UTC",
        "duration": f"{count}d",
        "control.lookahead": 0,  # each is a trial of its own, as in the paper
        **{f"components.{name}.{key}": days[name].ravel() for name, key in SERIES.items()},
        "components.cars.visits": visits.joined(*(visits.later(86400 * day) for day in range(count))).dump(),
        f"{SETTINGS}.history": {
            "start": "2023-01-01",
            "duration": f"{len(past['roof'])}d",
            "components": series,
        },
    }


def planned_once(changes: dict) -> Results:
    """Its days have the same prices, cars, history and starting state, so one first stage serves all."""
    first_stage, known = method.first_stage, []

    def once(outlook, stopping):
        if not known:
            known.append(first_stage(outlook, stopping))
        return known[0]

    with patch.object(method, "first_stage", once):
        results = run("campus", changes)
    if findings := results.summary["audit"]["findings"]:
        sys.exit(f"the audit failed: {findings}")
    return results


def by_day(results: Results) -> pd.DataFrame:
    """The `total` of cost and `penalty`."""
    columns = {"total": r"(_cost|\.penalty)$", "penalty": r"\.penalty$"}
    steps = {name: results.timeseries.filter(regex=regex).sum(axis=1) for name, regex in columns.items()}
    return pd.DataFrame(steps).groupby(np.arange(len(results.timeseries)) // 24).sum()


def as_published(year: Year) -> tuple[list[str], list[str]]:
    """A column for each of the paper's two tables, with foresight and no promise."""
    mean = campus(year, {name: days.mean(axis=0, keepdims=True) for name, days in year.items()})
    mean |= {"grid.settlement": None, f"{SETTINGS}.formulation": "foresight"}
    unmanaged, managed = (
        by_day(planned_once(mean | own)).total[0] for own in (UNMANAGED, STRATEGIES[PERFECT])
    )
    days = {
        count: planned_once(mean | {f"{SETTINGS}.scenarios": count}).table("possible_days")
        for count in (*PUBLISHED, len(year["roof"]))
    }
    likeliest = days[24].iloc[0]
    strategies = [f"{cost:.2f}" for cost in (unmanaged, managed, days[24].probability @ days[24].objective)]
    return [*strategies, f"{likeliest.objective:.2f} ({likeliest.probability:.1%})"], [
        *map(with_spread, days.values())
    ]


def paper_tables(years: dict[str, Year]) -> dict[str, list[str]]:
    cases = {
        "No management, on the mean day": "59.47",
        "Managed, on the mean day": "13.51",
        "Expected over 24 scenarios": "16.68",
        "The most probable of them": "58.11 (9.3%)",
    }
    counts = PUBLISHED | {"All days": ""}
    strategies, scenarios = zip(*map(as_published, years.values()), strict=True)
    return {
        mark: table([title, "Published", *years], list(zip(rows, rows.values(), *columns, strict=True)))
        for mark, title, rows, columns in (
            ("strategies", "Cost of a day", cases, strategies),
            ("scenarios", "Scenarios", counts, scenarios),
        )
    }


def with_spread(days: pd.DataFrame) -> str:
    expected = days.probability @ days.objective
    return f"{expected:.2f} ± {np.sqrt(days.probability @ (days.objective - expected) ** 2):.2f}"


def with_interval(days: pd.Series, sign: str = "+") -> str:
    """The mean, and half of its 95% confidence interval."""
    return f"{days.mean():{sign}.2f} ± {stats.t.ppf(0.975, len(days) - 1) * days.sem():.2f}"


def held_out(year: Year, every: int) -> tuple[Year, Year]:
    """The history, and the days that are kept from it."""
    held = np.arange(len(year["roof"])) % every == every // 2
    return tuple({name: days[chosen] for name, days in year.items()} for chosen in (~held, held))


def day_unknown(past: Year) -> dict:
    """The plan expects the history's mean day, and MPC sees the real one with errors. Heat is known."""
    mean = {name: {key: {"daily": past[name].mean(axis=0).tolist()}} for name, key in SERIES.items()}
    site = load("campus").site
    heat = {"office": {"heat_kw": {"daily": site.components["office"].heat_kw.over(site.whole).tolist()}}}
    return {
        "forecast.day_ahead.components": mean,
        "forecast.short_term": {"load": ERROR, "sun": ERROR, "components": heat},
    }


def out_of_sample(year: Year) -> list[str]:
    past, unseen = held_out(year, EVERY)
    changes, count = campus(past, unseen), len(unseen["roof"])
    unknown = {name: f"{name}, day unknown" for name in (MEAN, OURS)}
    strategies = STRATEGIES | {unknown[name]: STRATEGIES[name] | day_unknown(past) for name in unknown}
    runs = {name: planned_once(changes | own) for name, own in strategies.items()}
    days = {name: by_day(results) for name, results in runs.items()}
    rows = [
        [
            name,
            "" if strategies[name] is UNMANAGED else f"{runs[name].summary['plan']['objective'] / count:.2f}",
            with_interval(own.total, sign=""),
            f"{own.penalty.mean():.2f}",
            with_interval(own.total - days[OURS].total) if name != OURS else "",
        ]
        for name, own in days.items()
    ]
    values = [
        [
            case,
            with_interval(days[mean].total - days[ours].total),
            with_interval(days[ours].total - days[PERFECT].total),
        ]
        for case, mean, ours in (("Known once it begins", MEAN, OURS), ("Unknown", *unknown.values()))
    ]
    return [
        f"{count} days, planned from the other {len(past['roof'])}.",
        "",
        *table(["Strategy", "Planned", "Cost of a day", "Of which penalties", "Above two-stage, 24"], rows),
        "",
        *table(["The day is", "Value of the stochastic solution", "Value of perfect information"], values),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    home = DATA / "buildings" / "home-with-pv.csv"
    parser.add_argument("--home", type=Path, default=home, help="a building's file from CityLearn 2022")
    parser.add_argument("--synthetic", action="store_true", help="print that year alone, and write nothing")
    options = parser.parse_args()
    years = {"Synthetic year": (synthetic := year_of({}))}
    if not options.synthetic:
        if not options.home.exists():
            sys.exit(
                f"{options.home} is missing: pass --home with a file from CityLearn 2022, or --synthetic"
            )
        years["Metered year"] = metered_year(options.home, synthetic)
    judged = ((name, out_of_sample(year)) for name, year in years.items())
    for mark, lines in chain(paper_tables(years).items(), judged):
        if options.synthetic:
            print(*lines, "", sep="\n")
        else:
            write(PAGE, mark, lines)


if __name__ == "__main__":
    main()
