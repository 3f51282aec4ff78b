"""Lots with the limits of real cars and charge points, for the seeded sites."""

import numpy as np
from random_sites import HOURS, random_site, storage

from support import visits


def real_lot(random, levels):
    """With some of taper, limits and returning vehicles, and with `levels` a minimum or steps of current."""
    rows, vehicles = [], []
    for car in range(random.integers(2, 8)):
        arrival, capacity, kw = random.uniform(-1, HOURS - 1), random.uniform(10, 40), random.uniform(4.2, 11)
        for _ in range(random.integers(1, 4)):
            departure = max(arrival, 0) + random.uniform(0.1, 2.5)
            rows.append((arrival, departure, capacity, *random.uniform([0.15, 0.4], [0.7, 0.88]), kw))
            vehicles.append(f"van {car}")
            arrival = departure + random.uniform(0, 0.7)
    columns = visits(*rows)
    if random.random() < 0.4:
        columns |= {"vehicle": vehicles, "trip_kwh": random.uniform(0, 0.5, len(rows)).tolist()}
    panels = {
        "transformer": {"limit_kw": random.uniform(6, 16), "charge_points": ["1-3"]},
        "panel": {"limit_kw": random.uniform(4.5, 9), "charge_points": [1, 2]},
    }
    some = {
        "taper_soc": random.uniform(0.3, 0.8),
        "limit_kw": random.uniform(8, 25),
        "panels": panels,
        "max_discharge_kw": random.uniform(2, 6),
        "v2g": True,
        "step_kw": 0.69 if levels else None,
    }
    keys = {key: value for key, value in some.items() if random.random() < 0.5}
    keys["min_kw"] = float(random.choice([1.38, 4.14])) * levels
    return {"type": "parking", "visits": columns, **storage(random), **keys}


def site_with_real_lot(seed, levels, network=False):
    document = random_site(seed, network)
    bus = {key: value for key, value in document["components"].get("parking", {}).items() if key == "bus"}
    document["components"]["parking"] = real_lot(np.random.default_rng([seed, 1]), levels) | bus
    return document | {"engine": "direct"}
