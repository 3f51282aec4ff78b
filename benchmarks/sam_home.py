"""A year of the home's battery in SAM, which runs in an environment of its own. Usage: sam_home.py YEAR.json

It is given the hourly load, PV power and prices. SAM's battery has its own physics, so only times compare.
"""

import json
import sys
import time

from PySAM import Battery, BatteryTools

BY_PRICES, SELF_CONSUMPTION = 4, 5


def seconds(year: dict, dispatch: int) -> float:
    began = time.perf_counter()
    model = Battery.default("CustomGenerationBatteryResidential")
    BatteryTools.battery_model_sizing(model, year["power_kw"], year["capacity_kwh"], 48)
    given = {
        "analysis_period": 1,
        "system_use_lifetime_output": 0,
        "batt_replacement_option": 0,
        "gen": year["pv_kw"],
        "load": year["load_kw"],
        "crit_load": [0.0] * 8760,
        "batt_dispatch_choice": dispatch,
        "batt_dispatch_auto_can_gridcharge": int(dispatch == BY_PRICES),
        "ur_metering_option": 2,  # net billing, which takes a price for each hour
        "ur_en_ts_buy_rate": 1,
        "ur_ts_buy_rate": year["buy_per_kwh"],
        "ur_en_ts_sell_rate": 1,
        "ur_ts_sell_rate": year["sell_per_kwh"],
    }
    for name, value in given.items():
        model.value(name, value)
    model.execute()
    if not model.Outputs.batt_annual_discharge_energy[-1] > 0:
        sys.exit("SAM's battery did nothing")
    return time.perf_counter() - began


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        given = json.load(file)
    print(json.dumps({"prices": seconds(given, BY_PRICES), "rule": seconds(given, SELF_CONSUMPTION)}))
