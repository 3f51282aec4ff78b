"""Made-up rates in the form of the US Utility Rate Database, SAM's bill for them, and seeded tariffs."""

import copy
import json

import numpy as np
import pytest

from mosaik_microgrid import run

FLAT = [[0] * 24 for _ in range(12)]
SEASONAL = [
    [1 + 2 * (5 <= month <= 8) if 11 <= hour < 19 else 2 * (5 <= month <= 8) for hour in range(24)]
    for month in range(12)
]
"""Periods 0 and 1 in winter, and 2 and 3 in summer, of which the second is from 11:00 to 19:00."""
OFF_PEAK = [[row[0]] * 24 for row in SEASONAL]


def rate(**fields):
    """One price for all energy, and these fields."""
    energy = {"energyweekdayschedule": FLAT, "energyweekendschedule": FLAT}
    return {"energyratestructure": [[{"rate": 0.11}]], **energy, **fields}


def by_time(kind, periods):
    """The fields of four time-of-use periods of `energy` or `demand`."""
    return {
        f"{kind}ratestructure": periods,
        f"{kind}weekdayschedule": SEASONAL,
        f"{kind}weekendschedule": OFF_PEAK,
    }


def written(folder, record):
    """The keys of `grid.tariff` for a file with this content."""
    (folder / "rate.json").write_text(json.dumps(record), encoding="utf-8")
    return {"file": str(folder / "rate.json")}


def sam_bills(record, p_kw, earlier_kw=(0,) * 12):
    """SAM's bill for each month of 2018, with the faults of its converter mended."""
    utility_rate = pytest.importorskip("PySAM.Utilityrate5")
    convert = pytest.importorskip("PySAM.UtilityRateTools").URDBv8_to_ElectricityRates
    keys = convert(json.loads(json.dumps(record)))  # it changes its input, and shared rows would suffer twice
    older = {
        "fixedmonthlycharge": "monthly_fixed",
        "minmonthlycharge": "monthly_min",
        "annualmincharge": "annual_min",
    }
    keys |= {f"ur_{key}_charge": record[field] for field, key in older.items() if field in record}
    if keys["ur_enable_billing_demand"]:
        # The converter gives all months one row, and leaves out the billed month's own peak.
        months = record.get("lookbackmonths", [1] * 12)
        keys["ur_billing_demand_lookback_percentages"] = [
            [100 * record["lookbackpercent"] * m, 1] for m in months
        ]
        keys.setdefault("ur_billing_demand_lookback_period", 11)
        keys["ur_yearzero_usage_peaks"] = list(earlier_kw)
    model = utility_rate.new()
    model.ElectricityRates.assign(keys | {"rate_escalation": [0]})
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": np.maximum(-p_kw, 0).tolist(), "degradation": [0]})
    model.Load.load = np.maximum(p_kw, 0).tolist()
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def year_kw(per_hour=1, sun_kw=0.0):
    """An office that cools in summer, less the output of so much PV."""
    hours = np.arange(8760 * per_hour) / per_hour
    daytime, summer = np.maximum(-np.cos(hours * np.pi / 12), 0), (1 - np.cos(hours * np.pi / 4380)) / 2
    random = np.random.default_rng(per_hour)
    load_kw = (20 + daytime * (30 + 70 * summer) * (hours // 24 % 7 < 5)) * random.uniform(
        0.7, 1.3, len(hours)
    )
    return load_kw - sun_kw * daytime * (0.2 + summer) * random.uniform(0, 1, 365).repeat(24 * per_hour)


def metered(tariff, p_kw, start="2018-01-01 00:00", step="1h", grid=(), **keys):
    """A scenario whose import is given."""
    minutes = len(p_kw) * {"1h": 60, "30min": 30, "15min": 15, "5min": 5}[step]
    return {
        **{"format": 1, "start": start, "duration": f"{minutes}min", "step": step, "engine": "direct"},
        "grid": {"tariff": copy.deepcopy(tariff), **dict(grid)},
        "components": {"site": {"type": "load", "p_kw": [float(kw) for kw in p_kw]}},
        "control": {"schedule": "baseline"},
        **keys,
    }


def audited(scenario, overrides=()):
    """The results of a run that has passed its audit, and in which no plan has failed."""
    results = run(scenario, overrides)
    assert results.summary["audit"] == {"passed": True, "findings": []}
    assert not [line for line in results.summary["warnings"] if "failed" in line]
    return results


def _tiers(random, key, price, thresholds):
    return [{key: at, f"per_{key[6:]}": price * random.uniform(0.4, 1.8)} for at in thresholds]


def random_tariff(random):
    """Some of everything, sized for a run of two days that draws about 30 kW."""
    exports = str(random.choice(["unpaid", "net_billing", "hourly_net_billing", "net_metering"]))
    thresholds = np.sort(random.uniform(2000, 25000, random.integers(0, 3))).tolist()
    energy = {
        "day": {"per_kwh": random.uniform(0.15, 0.4), "when": {"hours": "08:00-20:00"}},
        "night": {"per_kwh": random.uniform(0.05, 0.15)},
    }
    for own in energy.values():
        own["tiers"] = _tiers(random, "above_kwh", own["per_kwh"], thresholds)
        own |= {"sell_per_kwh": 0.04} if exports.endswith("billing") else {}
    if random.random() < 0.4:
        energy = {"always": energy["night"]}
    demand = {
        "flat": {"per_kw": 12, "tiers": _tiers(random, "above_kw", 12, [25, 45][: random.integers(0, 3)])},
        "evening": {"per_kw": 9, "when": {"hours": "17:00-21:00"}},
        "yearly": {"per_kw": 90, "period": "year"},
    }
    tariff = {
        "energy": energy,
        "exports": exports,
        "demand": {name: own for name, own in demand.items() if random.random() < 0.7},
    }
    some = {
        **{"fees": {"levy": {"per_kwh": 0.02}}, "tax": 0.2, "standing_per_day": 3, "demand_window": "1h"},
        **{"minimum_per_month": random.uniform(1000, 9000), "minimum_per_year": random.uniform(1e4, 1e5)},
    }
    if "flat" in tariff["demand"]:
        some |= {"ratchet": {"share": 0.9}, "peak_so_far_kw": {"flat": random.uniform(10, 50)}}
    return tariff | {key: value for key, value in some.items() if random.random() < 0.4}
