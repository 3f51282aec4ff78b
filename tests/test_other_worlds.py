"""The examples that put our simulators into a plain mosaik script."""

import re
import runpy
from pathlib import Path

import mosaik
import pandas as pd
import pytest
from lab import need

from mosaik_microgrid import RunError
from mosaik_microgrid.mosaik_config import SIM_CONFIG

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_our_battery_under_the_users_own_controller(capsys):
    runpy.run_path(str(EXAMPLES / "own_controller.py"), run_name="__main__")
    socs = [float(soc) for soc in re.findall(r"soc (\S+),", capsys.readouterr().out)]
    # A step stores 2.5 kWh at 80%, or takes 2.5 kWh at 95%, of 20.
    assert socs[:6] == pytest.approx([0.45, 0.55, 0.65, 0.75, 0.85, 0.85 - 0.125 / 0.95], abs=1e-3)


@pytest.mark.slow
def test_our_buildings_on_their_grid(tmp_path, monkeypatch):
    need("mosaik_components.pandapower", "mosaik_csv", "mosaik_hdf5", "pkg_resources")
    import h5py
    import pandapower
    from pandapower.networks import case33bw

    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / "own_grid.py"), run_name="__main__")
    with h5py.File("own_grid.hdf5") as file:
        p_kw = list(file["Series/MicrogridBuilding-0.school/p_kw"])
        v_pu = file["Series/Grid-0.Bus-17/Vm[pu]"][-1]
    assert p_kw == pytest.approx([20 + 6 * (20 - air_c) / 3 for air_c in (0, -2, -4, -6)])
    net = case33bw()
    pandapower.create_loads(net, [17, 32], p_kw[-1] / 1000)
    pandapower.runpp(net, numba=False)
    assert v_pu == pytest.approx(net.res_bus.vm_pu[17], abs=1e-7)


def run_with_a_tariff(metered):
    """Our controller and battery, and a load that stands in for the user's meter."""
    clock, tariff = (
        {"start": "2024-07-16", "duration": "4h", "step": "1h"},
        {"demand": {"peak": {"per_kw": 900}}},
    )
    store = {"capacity_kwh": 20, "power_kw": 10, "wear_per_kwh": 0.5}
    with mosaik.World(SIM_CONFIG, configure_logging=False, skip_greetings=True) as world:
        controller = world.start("MicrogridController", **clock).Controller(
            grid={"buy_per_kwh": 0.1, "tariff": tariff},
            components={
                "store": {"type": "battery", **store},
                "house": {"type": "load", "p_kw": [5, 5, 15, 5]},
            },
            control={"horizon": "1h", "lookahead": "1h"},
        )
        battery = world.start("MicrogridBattery", **clock).Battery(name="store", **store)
        world.connect(controller.children[0], battery, "set_p_kw")
        if metered:
            meter = world.start("MicrogridLoad", **clock).Load(p_kw=metered)
            world.connect(meter, controller.children[-1], "p_kw", time_shifted=1, initial_data={"p_kw": 0.0})
        written = world.start("MicrogridRecorder", **clock).Recorder(folder=".", columns=["store.p_kw"])
        world.connect(battery, written, "p_kw")
        world.run(until=4 * 3600, print_progress=False)
    return pd.read_csv("timeseries.csv")["store.p_kw"].tolist()


def test_our_controller_takes_the_peak_so_far_from_the_users_meter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_with_a_tariff([5, 5, 5, 5])[2] < -4
    assert run_with_a_tariff([40, 5, 5, 5])[2] == pytest.approx(0)
    with pytest.raises(RunError, match=r"needs the last step's import as grid\.p_kw"):
        run_with_a_tariff(None)
