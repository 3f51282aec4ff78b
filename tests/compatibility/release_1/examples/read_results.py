"""Run a scenario under two controllers, and read its tables."""

from pathlib import Path

from mosaik_microgrid import run

scenario = Path(__file__).with_name("workshop.yaml")
by_rule = run(scenario, {"control.schedule": "baseline"})
planned = run(scenario)

for name, results in {"baseline": by_rule, "hierarchical": planned}.items():
    print(f"{name}: {results.summary['cost'] + results.summary['penalty']:.2f}")

print(planned.timeseries[["prices.buy_per_kwh", "grid.p_kw", "store.soc"]])
print(planned.table("visits")[["arrival", "departure", "energy_kwh", "shortfall_kwh"]])
