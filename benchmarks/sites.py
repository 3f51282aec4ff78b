"""Seeded sites on which controllers are judged against `hindsight` and the rules. The tests use them too."""

import gzip
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from mosaik_microgrid import load

FEES_PER_KWH = 0.15
STRETCHES = {
    **{"2019-10-01": 50, "2019-10-07": 60, "2019-10-13": 70, "2019-10-22": 80, "2019-10-30": 90},
    **{"2019-11-05": 100, "2019-11-11": 120, "2019-11-19": 150, "2019-12-04": 200, "2019-12-16": 300},
}
"""The first of three days at the `workplace`, and its import limit in kW."""
AS_STATED = {
    "energy_kwh": "delivered_energy (kWh)",
    "stated_departure": "estimated_departure",
    "requested_kwh": "requested_energy (kWh)",
}
"""The columns of its log, if controllers are to go by what the drivers said."""

ERRORS = {"load": 0.1, "sun": 0.25, "temp_air_k": 1.5, "arrival": "30min", "soc_arrival": 0.05}
"""With `prices: {published: "13:00"}`, these are the wrong forecasts of the benchmarks."""
WRONG = ERRORS | {"prices": {"published": "13:00"}}
TIME_OF_USE = {"daily": {"00:00": 0.14, "06:00": 0.22, "10:00": 0.11, "16:00": 0.36, "21:00": 0.14}}


def _day(random: np.random.Generator) -> date:
    return date(2024, 1, 1) + timedelta(days=int(random.integers(0, 355)))


def _prices(random: np.random.Generator, days: int, smard: Path | None) -> dict:
    """Germany's day-ahead prices, or without that file a seeded price of their shape."""
    hours = np.arange(24 * days + 1)
    shape = 0.09 - 0.04 * np.cos(hours * np.pi / 6 - 0.8) + 0.03 * random.standard_normal(len(hours))
    drawn = (shape * np.repeat(random.uniform(0.4, 1.6, days + 1), 24)[: len(hours)]).round(4).tolist()
    return (
        {"file": str(smard), "column": "Deutschland/Luxemburg"} if smard else {"every": "1h", "values": drawn}
    )


def _weather(random: np.random.Generator, day: date) -> dict:
    mean_c = 11 - 12 * np.cos(2 * np.pi * (day.timetuple().tm_yday - 20) / 366) + random.uniform(-4, 4)
    return {
        "temp_air_c": {"daily": (mean_c - 5 * np.cos((np.arange(24) - 3) * np.pi / 12)).round(1).tolist()}
    }


def _building(random: np.random.Generator) -> dict:
    ua = random.uniform(0.4, 1.5)
    zone = {
        "capacity_kwh_per_k": ua * random.uniform(2, 5),
        "ua_kw_per_k": ua,
        "mass": {"capacity_kwh_per_k": ua * random.uniform(15, 50), "ua_kw_per_k": 6 * ua},
        "appliances_kw": 4 * ua,
        "heating_kw": 45 * ua,
        "cooling_kw": 25 * ua,
        "start_c": 21,
    }
    return {
        "type": "building",
        "zones": {"hall": zone},
        "occupancy": {"daily": {"07:00": 1, "18:00": 0}, "weekend": {"00:00": 0}},
        "comfort_c": [20, 25],
        "load_kw": {"daily": {"06:00": random.uniform(6, 15), "19:00": random.uniform(2, 6)}},
    }


def _lot(random: np.random.Generator, arrival: str, stay: str) -> dict:
    visits = {
        "per_day": int(random.integers(3, 11)),
        "arrival": {"mean": arrival, "sd": "1h30min"},
        "stay": {"mean": stay, "sd": "1h30min"},
        "cars": [{"capacity_kwh": 60, "max_kw": 11}, {"capacity_kwh": 40, "max_kw": 7.2}],
    }
    return {
        "type": "parking",
        "visits": visits,
        "v2g": bool(random.random() < 0.4),
        "soc_min": 0.1,
        "wear_per_kwh": 0.03,
    }


def _sun(random: np.random.Generator) -> dict:
    shape = np.maximum(-np.cos((np.arange(24) + 0.5) * np.pi / 12) - 0.1, 0) * random.uniform(0, 45)
    return {"type": "pv", "available_kw": {"daily": shape.round(2).tolist()}}


def _diesel(random: np.random.Generator) -> dict:
    p_max_kw = random.uniform(20, 50)
    return {
        "type": "generator",
        "p_max_kw": p_max_kw,
        "p_min_kw": p_max_kw * random.uniform(0.2, 0.6),
        "cost_per_h": random.uniform(0, 3),
        "cost_per_kwh": random.uniform(0.15, 0.35),
        "start_cost": random.uniform(0, 8),
        "min_up": f"{random.integers(1, 4)}h",
    }


def _site(seed: int, day: date, days: int, step: str, grid: dict, weather: dict, components: dict) -> dict:
    clock = {"start": f"{day} 00:00", "timezone": "Europe/Berlin", "duration": f"{days}d", "step": step}
    return {"format": 1, **clock, "seed": seed, "grid": grid, "weather": weather, "components": components}


def depot(seed: int, smard: Path | None = None, days: int = 4) -> dict:
    """Overnight cars, a battery of 6 to 12 hours, a building, PV, and an outage across a midnight."""
    random = np.random.default_rng([seed, days])
    day, power_kw = _day(random), random.uniform(15, 35)
    eve = day + timedelta(days=int(random.integers(0, days - 1)))
    outage = {
        "from": f"{eve} {random.integers(20, 24)}:00",
        "to": f"{eve + timedelta(days=1)} 0{random.integers(1, 7)}:00",
    }
    grid = {
        "buy_per_kwh": _prices(random, days, smard),
        "sell_ratio": float(random.choice([0, 0.5, 0.8])),
        "import_limit_kw": random.uniform(45, 100),
        "outages": [outage],
    }
    parts = {
        "vans": _lot(random, "18:00", "12h"),
        "store": {"type": "battery", "capacity_kwh": power_kw * random.uniform(6, 12), "power_kw": power_kw},
        "hall": _building(random),
        "roof": _sun(random),
    }
    if random.random() < 0.3:
        parts["diesel"] = _diesel(random)
    return _site(seed, day, days, "1h" if seed % 2 else "30min", grid, _weather(random, day), parts)


def with_fees(site: dict) -> dict:
    """The same site with taxes and network charges on what it buys, as a real bill has them."""
    grid, spot = site["grid"], load(site).site.grid.buy_per_kwh.values
    prices = {
        "buy_per_kwh": (spot + FEES_PER_KWH).tolist(),
        "sell_per_kwh": (spot * grid["sell_ratio"]).tolist(),
    }
    return site | {"grid": {key: value for key, value in grid.items() if key != "sell_ratio"} | prices}


def single_day(seed: int, smard: Path | None = None) -> dict:
    """A small site with a diesel and an outage, on which prices alone often cannot find the optimum."""
    random = np.random.default_rng([seed, 1])
    day, begins = _day(random), int(random.integers(2, 19))
    grid = {
        "buy_per_kwh": _prices(random, 1, smard),
        "sell_ratio": float(random.choice([0, 0.8, 1])),
        "import_limit_kw": random.uniform(30, 90),
        "outages": [{"from": f"{begins}:00", "to": f"{begins + random.integers(2, 6)}:00"}],
    }
    parts = {"cars": _lot(random, "09:00", "8h"), "hall": _building(random), "diesel": _diesel(random)}
    if random.random() < 0.6:
        parts["store"] = {
            "type": "battery",
            "capacity_kwh": random.uniform(10, 60),
            "power_kw": random.uniform(5, 25),
        }
    if random.random() < 0.6:
        parts["roof"] = _sun(random)
    return _site(seed, day, 1, "1h" if seed % 2 else "30min", grid, _weather(random, day), parts)


def home(seed: int, days: int = 7) -> dict:
    """PV and a battery under a flat tariff, where storing the surplus by rule is hard to beat."""
    random = np.random.default_rng([seed, days, 2])
    day, sun = _day(random), np.maximum(-np.cos((np.arange(24) + 0.5) * np.pi / 12) - 0.1, 0)
    clear = np.outer(random.uniform(0.1, 1, days + 1), sun * random.uniform(3, 7)).ravel()
    used = np.tile(0.3 + 0.9 * np.isin(np.arange(24), [7, 18, 19, 20]), days + 1) * random.uniform(
        0.5, 1.5, len(clear)
    )
    parts = {
        "house": {"type": "load", "p_kw": {"every": "1h", "values": used.round(3).tolist()}},
        "roof": {"type": "pv", "available_kw": {"every": "1h", "values": clear.round(3).tolist()}},
        "store": {"type": "battery", "capacity_kwh": random.uniform(5, 14), "power_kw": 4},
    }
    return _site(seed, day, days, "1h", {"buy_per_kwh": 0.3, "sell_per_kwh": 0.08}, {}, parts)


def unpacked(log: Path, folder: Path) -> Path:
    """A gzipped file as a plain one in this folder."""
    (folder / log.stem).write_bytes(gzip.decompress(log.read_bytes()))
    return folder / log.stem


def workplace(log: Path, first_day: str, limit_kw: float, days: int = 3) -> dict:
    """Measured visits to the garage of ACN-Data's JPL site, none of which is announced."""
    visits = {"file": str(log), "columns": {"energy_kwh": "delivered_energy (kWh)"}, "max_kw": 6.656}
    return {
        "format": 1,
        "start": f"{first_day} 00:00",
        "timezone": "America/Los_Angeles",
        "duration": f"{days}d",
        "grid": {"buy_per_kwh": TIME_OF_USE, "import_limit_kw": limit_kw},
        "forecast": {"unannounced": 1},
        "components": {"garage": {"type": "parking", "charge_efficiency": 1, "visits": visits}},
    }


def on_whole_steps(log: Path, first_day: str, limit_kw: float, soc_max: float = 1.0) -> dict:
    """The `workplace` as ACN-Sim can run it: whole visits only, on the steps of 5 minutes."""
    site = workplace(log, first_day, limit_kw) | {"step": "5min", "engine": "direct"}
    lot = site["components"]["garage"]
    lot["soc_max"], lot["visits"]["columns"]["charge_point"] = soc_max, "station_id"
    loaded = load(site).site
    cars = loaded.components["garage"].visits
    cars = replace(cars, arrival_s=cars.arrival_s // 300 * 300, departure_s=cars.departure_s // 300 * 300)
    whole = (cars.arrival_s >= 0) & (cars.arrival_s < cars.departure_s) & (cars.departure_s <= loaded.end_s)
    lot["visits"] = cars[whole].dump()
    return site


def commercial_kw(building: Path | str) -> np.ndarray:
    """A CityLearn building's hourly load, cooled at a COP of 3. It begins on a Monday, as 2018 does."""
    table = np.genfromtxt(building, delimiter=",", names=True)
    return np.roll(table["non_shiftable_load"] + table["cooling_demand"] / 3, -24)


def commercial(building: Path | str, rate: Path | str, month: int | None = None) -> dict:
    """A month of that load, or the year, under a US rate and with a battery of 200 kWh."""
    months = (
        np.arange("2018-01", "2019-01", dtype="datetime64[h]").astype("datetime64[M]").astype(int) % 12 + 1
    )
    p_kw = commercial_kw(building)[months == month if month else slice(None)]
    store = {"type": "battery", "capacity_kwh": 200, "power_kw": 100, "soc_min": 0.1, "soc_max": 0.9}
    return {
        **{"format": 1, "start": f"2018-{month or 1:02}-01 00:00", "duration": f"{len(p_kw)}h", "step": "1h"},
        **{"engine": "direct", "seed": month or 0, "grid": {"tariff": {"file": str(rate)}}},
        "components": {"building": {"type": "load", "p_kw": p_kw.tolist()}, "store": store},
    }


def with_generator(site: dict) -> dict:
    unit = {"type": "generator", "p_max_kw": 60, "cost_per_kwh": 0.3}
    return site | {"components": {"building": site["components"]["building"], "unit": unit}}


def on_spot_prices(site: dict, smard: Path) -> dict:
    tariff = {"fees": {"network": {"per_kwh": 0.08}}, "demand": {"peak": {"per_kw": 12}}}
    prices = {"file": str(smard), "column": "Deutschland/Luxemburg", "timezone": "Europe/Berlin"}
    return site | {
        "start": site["start"].replace("2018", "2023"),
        "grid": {"buy_per_kwh": prices, "tariff": tariff},
    }


def with_vans(site: dict, per_kw: float) -> dict:
    times = {"arrival": {"mean": "17:00", "sd": "1h"}, "stay": {"mean": "14h", "sd": "1h"}}
    charges = {"soc_arrival": {"mean": 0.3, "sd": 0.1}, "soc_target": 0.9}
    visits = {"per_day": 15, **times, **charges, "cars": [{"capacity_kwh": 70, "max_kw": 11}]}
    prices = {"daily": {"00:00": 0.08, "05:00": 0.22}}
    return site | {
        "grid": {"buy_per_kwh": prices, "tariff": {"demand": {"peak": {"per_kw": per_kw}}}},
        "components": {
            "building": site["components"]["building"],
            "vans": {"type": "parking", "visits": visits},
        },
    }
