"""What both multi-agent papers report: three operating scenarios. The other controllers run beside them."""

import sys
from collections.abc import Sequence

from mosaik_microgrid import run
from mosaik_microgrid.analysis.accounting.leftovers import leftovers
from mosaik_microgrid.analysis.results import Results

from ..page import table, write

PAGE = "papers/multi-agent.md"
METHODS = ("aggregate", "two-level")
SCENARIOS = ("I, optimised", "II, islanded 15:00 to 18:00", "III, business as usual")


def regenerate(name: str, method: str, published: Sequence[int]) -> None:
    """`name` and `name`-island are the bundled scenarios, and `published` has the three costs."""
    (other,) = set(METHODS) - {method}
    controllers = [(method, "pso"), (method, "milp"), (other, "pso"), ("hierarchical", None)]
    runs = {
        (scenario, schedule, optimizer): simulated(scenario, schedule, optimizer=optimizer or "pso")
        for scenario in (name, f"{name}-island")
        for schedule, optimizer in controllers
    }
    optimised, islanded = runs[name, method, "pso"], runs[f"{name}-island", method, "pso"]
    median_c = round(float(optimised.table("zones")["temp_c"].median()), 2)
    usual = simulated(name, "baseline", baseline_c=median_c)
    drawn_kw = optimised.timeseries["grid.p_kw"].clip(lower=0)
    share = drawn_kw[islanded.timeseries["grid.connected"] == 0].sum() / drawn_kw.sum()
    note = f"III holds the zones at {median_c} °C, the median of I. "
    note += f"Of its imports, I takes {share:.0%} in the hours that II loses."
    write(PAGE, f"{name} scenarios", [*beside_the_paper([optimised, islanded, usual], published), "", note])
    bound = runs[f"{name}-island", "hierarchical", None].summary["plan"]["bound"]
    note = f"In II, the lower bound of `hierarchical` on any plan's cost plus penalty is {whole(bound)}."
    write(PAGE, f"{name} controllers", [*on_one_plant(runs), "", note])


def simulated(scenario: str, schedule: str, **control: object) -> Results:
    keys = {"schedule": schedule, "realtime": "none", **control}
    print(scenario, keys, flush=True)
    results = run(scenario, {f"control.{key}": value for key, value in keys.items()})
    if findings := results.summary["audit"]["findings"]:
        sys.exit(f"{scenario} under {schedule}: the audit failed: {findings}")
    return results


def beside_the_paper(runs: Sequence[Results], published: Sequence[int]) -> list[str]:
    rows = []
    for scenario, theirs, results in zip(SCENARIOS, published, runs, strict=True):
        ours, parts = results.summary, results.summary["cost_parts"]
        rows.append(
            [
                *(scenario, whole(theirs), against(theirs, published[-1])),
                *(whole(ours["cost"]), against(ours["cost"], runs[-1].summary["cost"])),
                *(whole(cost) for cost in (parts["fuel"] + parts["start"], parts["wear"], ours["penalty"])),
                f"{parts['import'] / ours['import_kwh']:.3f}",
                heat_left(results),
            ]
        )
    header = ["Scenario", "Published cost", "against III", "Our cost", "against III", "of it diesels"]
    return table([*header, "of it wear", "Penalty", "Mean import price", "Heat left, kWh"], rows)


def on_one_plant(runs: dict[tuple[str, str, str | None], Results]) -> list[str]:
    rows = []
    for (scenario, schedule, optimizer), results in runs.items():
        summary, v_min_pu = results.summary, results.summary["v_min_pu"]
        rows.append(
            [
                "II" if scenario.endswith("-island") else "I",
                f"`{schedule}`" + f", `{optimizer}`" * bool(optimizer),
                *(
                    whole(cost)
                    for cost in (summary["plan"]["objective"], summary["cost"], summary["penalty"])
                ),
                against(total(results), total(runs[scenario, "hierarchical", None])),
                *(whole(summary[key]) for key in ("imbalance_kwh", "ev_shortfall_kwh", "unserved_kwh")),
                heat_left(results),
                *([f"{v_min_pu:.3f}"] if v_min_pu else []),
            ]
        )
    header = ["Scenario", "Controller", "Planned", "Cost", "Penalty", "Their sum against `hierarchical`"]
    header += [f"{what}, kWh" for what in ("Imbalance", "Cars short", "Unserved", "Heat left")]
    return table([*header, "Lowest voltage, pu"][: len(rows[0])], rows)


def heat_left(results: Results) -> str:
    return whole(leftovers(results)["left_building_heat_kwh"])


def total(results: Results) -> float:
    return results.summary["cost"] + results.summary["penalty"]


def whole(value: float) -> str:
    return f"{round(value):,}".replace("-", "−")


def against(value: float, reference: float) -> str:
    return "" if value == reference else f"{value / reference - 1:+.1%}".replace("-", "−")
