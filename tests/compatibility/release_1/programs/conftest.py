import json
import sys
from importlib import import_module
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def shop():
    """Its load costs 10. Two cycles of the battery save 1.5 and 0.5, and nothing saves more."""
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    return {
        "format": 1,
        "start": "2024-07-16 00:00",
        "timezone": "Europe/Berlin",
        "duration": "4h",
        "step": "1h",
        "grid": {"buy_per_kwh": [0.1, 0.4, 0.2, 0.3]},
        "components": {
            "house": {"type": "load", "p_kw": 10},
            "store": {"type": "battery", "capacity_kwh": 20, "power_kw": 5, **lossless},
        },
    }


@pytest.fixture
def file(shop, tmp_path):
    (tmp_path / "shop.yaml").write_text(json.dumps(shop))
    return tmp_path / "shop.yaml"


@pytest.fixture
def plugins(monkeypatch):
    """The user's module, as if it were installed."""
    monkeypatch.syspath_prepend(HERE)
    sys.modules.pop("release_1_plugins", None)
    return import_module("release_1_plugins")
