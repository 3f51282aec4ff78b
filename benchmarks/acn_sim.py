"""Charging visits under a rule of ACN-Sim: python acn_sim.py JOBS.json. It needs acnportal, and not us."""

import json
import sys
import time
from datetime import datetime
from pathlib import Path

from acnportal import acnsim, algorithms

VOLTS, AMPERES, MINUTES = 208, 32, 5
SORTED_BY = {"edf": algorithms.earliest_deadline_first, "llf": algorithms.least_laxity_first}


def network(job: dict) -> acnsim.ChargingNetwork:
    """All charge points are on one phase, so that their currents add up as our powers do."""
    net = acnsim.ChargingNetwork()
    for point in sorted(set(job["visits"]["charge_point"])):
        net.register_evse(acnsim.EVSE(point, max_rate=AMPERES), VOLTS, 0)
    for n, (limit_kw, prefix) in enumerate(job["limits"]):
        points = [point for point in net.station_ids if point.startswith(prefix)]
        net.add_constraint(acnsim.Current(points), 1000 * limit_kw / VOLTS, name=str(n))
    return net


def arrivals(job: dict) -> acnsim.EventQueue:
    events = []
    for n, values in enumerate(zip(*job["visits"].values(), strict=True)):
        own = dict(zip(job["visits"], values, strict=True))
        size = own["capacity_kwh"], 0, own["max_kw"]
        battery = acnsim.Battery(*size)
        if job["taper_soc"]:
            battery = acnsim.Linear2StageBattery(*size, transition_soc=job["taper_soc"])
        first, stop = (round(own[key] / 60 / MINUTES) for key in ("arrival_s", "departure_s"))
        car = acnsim.EV(first, stop, own["soc_target"] * size[0], own["charge_point"], str(n), battery)
        events.append(acnsim.PluginEvent(first, car))
    return acnsim.EventQueue(events)


def simulated(job: dict) -> dict:
    began, rule = time.perf_counter(), job["rule"]
    algorithm = (
        algorithms.SortedSchedulingAlgo(SORTED_BY[rule])
        if rule in SORTED_BY
        else algorithms.UncontrolledCharging()
    )
    simulator = acnsim.Simulator(
        network(job), algorithm, arrivals(job), datetime(2019, 1, 1), MINUTES, verbose=False
    )
    simulator.run()
    return {"seconds": time.perf_counter() - began, "p_kw": acnsim.aggregate_power(simulator).tolist()}


if __name__ == "__main__":
    print(json.dumps({"runs": [simulated(job) for job in json.loads(Path(sys.argv[1]).read_text())]}))
