"""The release's examples, run from a copy as their own comments say."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mosaik_microgrid.analysis.results import Results

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def printed(capsys):
    def numbers(script, pattern):
        runpy.run_path(str(Path(script).absolute()), run_name="__main__")
        return [float(number) for number in re.findall(pattern, capsys.readouterr().out)]

    return numbers


def python(*words):
    """A process of its own keeps a module such as `plugins` apart from others of that name."""
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_own_controller(printed):
    socs = printed("own_controller.py", r"soc (\S+),")
    assert socs[:6] == pytest.approx([0.45, 0.55, 0.65, 0.75, 0.85, 0.85 - 0.125 / 0.95], abs=1e-3)
    assert len(socs) == 12


def test_own_plant(printed):
    """The battery is filled while power is cheap, and is empty after the dearest hour."""
    first, second, last = printed("own_plant.py", r"kW, soc (\S+)")
    assert 0 < first < second
    assert last == pytest.approx(0, abs=0.01)


def test_own_world(printed):
    powers_kw = printed("own_world.py", r"h: (\S+) kW")
    assert len(powers_kw) == 8
    assert sum(powers_kw) > 8 * 20


def test_read_results(printed):
    by_rule, planned = printed("read_results.py", r"(?m)^(?:baseline|hierarchical): (.*)")
    assert 0 < planned < by_rule


def test_plugins():
    script = """
from mosaik_microgrid import run
for overrides in (
    {"control.schedule": "baseline"},
    {"control.schedule": "plugins:cheap_hours"},
    {"control.schedule": "plugins:cheap_hours", "control.realtime": "plugins:keep_a_reserve"},
    {"components.store.soc_min": 0.25},
    {"control.agents.house": "plugins:sheds_when_dear", "components.store": None},
):
    summary = run("plugins.yaml", overrides, allow_external=True).summary
    assert summary["audit"]["passed"]
    print(summary["cost"])
"""
    house, steady_pump, planned_pump = 10, 3, 7 * 0.1 + 5 * 0.2
    expected = [
        house + steady_pump,
        house + steady_pump - 10 * (0.4 - 0.1),
        house + steady_pump + 10 * 0.1,
        house + planned_pump - 10 * (0.4 - 0.1) - 10 * (0.3 - 0.2),
        10 * (0.1 + 0.2) + planned_pump,
    ]
    assert [float(cost) for cost in python("-c", script).split()] == pytest.approx(expected, abs=0.05)


@pytest.mark.slow
def test_plugins_from_the_command_line():
    program = ("-m", "mosaik_microgrid")
    python(*program, "run", "plugins.yaml", "--allow-external")
    python(
        *program, "compare", "plugins.yaml", "--schedule", "central,plugins:cheap_hours", "--allow-external"
    )
    assert Results.open("results/plugins").summary["audit"]["passed"]
    assert Path("results/plugins-compare/comparison.csv").exists()


@pytest.mark.slow
def test_cell_fmu(file, need):
    need("fmpy", "pythonfmu")
    python("-m", "pythonfmu", "build", "-f", "cell_fmu.py")
    plant = (
        "{fmu: {file: Cell.fmu, params: {wh: 20000}, write: {set_p_kw: {name: P_ref, scale: -0.001}},"
        " read: {p_kw: {name: P, scale: -0.001}, soc: {name: percent, scale: 0.01}}}}"
    )
    python(
        "-m", "mosaik_microgrid", "run", file, "--set", f"components.store.plant={plant}", "--allow-external"
    )
    results = Results.open("results/shop")
    assert results.summary["cost"] == pytest.approx(8, abs=0.02)
    assert set(results.table("readings")["quality"]) == {"fresh"}


@pytest.mark.slow
def test_own_grid(need):
    need("mosaik_components.pandapower", "mosaik_csv", "mosaik_hdf5", "pkg_resources")
    import h5py

    python("own_grid.py")
    with h5py.File("own_grid.hdf5") as file:
        p_kw = list(file["Series/MicrogridBuilding-0.school/p_kw"])
    assert p_kw == pytest.approx([20 + 6 * (20 - air_c) / 3 for air_c in (0, -2, -4, -6)])


@pytest.mark.slow
def test_third_parties(need):
    need("mosaik_components.pv", "mosaik_components.household", "mosaik_components.heatpump", "pkg_resources")
    python("-m", "mosaik_microgrid", "run", "third_parties.yaml", "--allow-external")
    results = Results.open("results/third_parties")
    assert set(results.table("readings")["component"]) == {"roof", "flat", "house"}
    assert list(results.timeseries["flat.p_kw"][:3]) == pytest.approx([0.34, 0.42, 0.38])
