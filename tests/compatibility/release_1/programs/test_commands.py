"""Every command, by docs/python.md, studies.md, identify.md, hardware.md and plugging-in.md."""

import csv
import json
import math
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from mosaik_microgrid import run
from mosaik_microgrid.analysis.results import Results

RESULTS = Path(__file__).parents[1] / "results"
TANK = "{type: custom, use: 'release_1_plugins:Tank', parameters: {size_kwh: 6}, state: {level_kwh: 0}}"
PATIENT = {"timeout": "30s", "max_age": "60s", "give_up": "60s"}


@pytest.fixture
def succeed(command):
    def ran(*words):
        status, said = command(*words)
        assert status == 0, said
        return said

    return ran


def rows(file):
    with open(file, encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines))


def assert_has_the_columns_of(stored, folder):
    for file in stored.glob("*.csv"):
        assert set(rows(file)[0]) <= set(rows(Path(folder, file.name))[0]), file.name


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def started(*words):
    """The program in a process of its own, which hears Ctrl-C even if this one does not."""
    process = subprocess.Popen(
        [sys.executable, "-m", "mosaik_microgrid", *map(str, words)],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_list_new_and_check(succeed):
    assert "campus" in succeed("list")
    succeed("new", "campus", "mine")
    succeed("check", "mine/scenario.yaml", "--set", "seed=2", "--set", "control.gap=0.01")
    succeed("check", "campus")
    assert not Path("results").exists()


def test_run_and_report(succeed, file):
    succeed("run", file)
    assert Results.open("results/shop").summary["cost"] == pytest.approx(8, abs=0.02)
    succeed("run", file, "--out", "out", "--set", "control.schedule=baseline", "--set", "grid.buy_per_kwh=1")
    assert Results.open("out").summary["cost"] == pytest.approx(40)
    Path("out/report.html").unlink()
    succeed("report", "out")
    assert Path("out/report.html").stat().st_size


@pytest.mark.parametrize(
    "words",
    [
        "run nowhere.yaml",
        "run shop.yaml --set components.store.power_kw=-1",
        "run shop.yaml --set control.realtime=release_1_plugins:fails",
        "run shop.yaml --no-such-flag",
        "check shop.yaml --set colour=red",
        "new nothing mine",
        "compare shop.yaml --schedule release_1_plugins:obeys",
        "sweep shop.yaml --vary colour=red,blue",
        "report .",
        "identify shop.yaml",
        "emulate shop.yaml",
        "serve MicrogridNothing 0",
    ],
)
def test_bad_input_is_status_2_and_writes_nothing(command, file, words):
    assert command(*words.split()).status == 2
    assert [path.name for path in Path().rglob("*") if path.is_file()] == ["shop.yaml"]


def test_a_run_that_stops_is_status_1(command, file, plugins):
    failing = ("--set", "control.realtime=release_1_plugins:fails")
    assert command("check", file, *failing).status == 0
    assert command("run", file, *failing, "--allow-external").status == 1
    assert Results.open("results/shop").summary["complete"] is False


def test_an_interrupted_run_is_status_130(file):
    slowly = ["speed=3600", "duration=1d", "grid.buy_per_kwh=0.2", "control.schedule=baseline"]
    series = Path("out/incomplete/timeseries.csv")
    with started("run", file, "--out", "out", *(f"--set={value}" for value in slowly)) as process:
        while not series.exists() or series.read_text().count("\n") < 2:
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    assert 0 < Results.open("out").summary["steps"] < 24


def test_compare(succeed, file, plugins):
    """It writes into a folder that this release left."""
    shutil.copytree(RESULTS / "compare", "out")
    shutil.copy(plugins.__file__, ".")
    controllers = ("--schedule", "central,hierarchical", "--realtime", "none,release_1_plugins:halves")
    flags = ("--out", "out", "--set", "components.house.p_kw=20", "--jobs", 1, "--allow-external")
    succeed("compare", file, *controllers, *flags)
    table = rows("out/comparison.csv")
    assert sorted(float(row["saving"]) for row in table) == pytest.approx([0, 1, 1, 2, 2], abs=0.03)
    for row in table:
        assert Results.open(f"out/{row['folder']}").summary["cost"] == pytest.approx(float(row["cost"]))
    assert Results.open("out/hierarchical-none").summary["cost"] == pytest.approx(18, abs=0.03)
    assert_has_the_columns_of(RESULTS / "compare", "out")
    assert Path("out/report.html").exists()


def test_sweep(command, file, plugins):
    """It writes into a folder that this release left. Runs with a bad value fail, and the others go on."""
    out = shutil.copytree(RESULTS / "sweep", Path("results/shop-sweep"))
    shutil.copy(plugins.__file__, ".")
    varied = ("--vary", "control.schedule=baseline,central", "--vary", "components.store.power_kw=5,-1")
    flags = ("--seeds", 2, "--set", f"components.heater={TANK}", "--jobs", 1, "--allow-external")
    status, said = command("sweep", file, *varied, *flags)
    assert status == 1, said
    table = rows(out / "sweep.csv")
    assert [row["status"] for row in table if row["components.store.power_kw"] == "-1"] == ["failed"] * 4
    totals = {(r["schedule"], r["seed"]): float(r["total"]) for r in table if r["status"] == "ok"}
    expected = {("baseline", "0"): 18, ("baseline", "1"): 18, ("central", "0"): 16, ("central", "1"): 16}
    assert totals == pytest.approx(expected)
    (saved,) = (row for row in rows(out / "differences.csv") if row["figure"] == "total" and row["mean"])
    assert (float(saved["mean"]), saved["n"]) == (pytest.approx(-2), "2")
    assert_has_the_columns_of(RESULTS / "sweep", out)


@pytest.mark.slow
def test_sweep_on_a_cluster(succeed, file, need):
    need("distributed")
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        succeed("sweep", file, "--vary", "seed=3,8", "--cluster", cluster.scheduler_address, "--out", "out")
    assert [float(row["total"]) for row in rows("out/sweep.csv")] == pytest.approx([8, 8], abs=0.02)


def measurements():
    """Six days of a room with 10 kWh/K, 0.5 kW/K and 2 m² in the sun, with its heating in watts."""
    noise, indoor_c = random.Random(0), 20.0
    for hour in range(144):
        outdoor_c, sun = 5 + 4 * math.sin(hour / 7), max(0, 400 * math.sin((hour % 24 - 6) * math.pi / 12))
        heat_kw = 12 * (hour % 17 < 9)
        yield (
            datetime(2024, 2, 1) + timedelta(hours=hour),
            indoor_c + noise.gauss(0, 0.01),
            outdoor_c,
            1e3 * heat_kw,
            sun,
        )
        settled_c = outdoor_c + (heat_kw + 2 * sun / 1000) / 0.5
        indoor_c = settled_c + (indoor_c - settled_c) * math.exp(-0.5 / 10)


def assert_is_the_room(folder):
    fit = json.loads(Path(folder, "fit.json").read_text())
    assert {"format", "zone", "held_out_from", "models", "persistence", "warnings"} <= set(fit)
    assert fit["model"] == "1R1C"
    for key, value in {"capacity_kwh_per_k": 10, "ua_kw_per_k": 0.5, "facades.0.solar_m2": 2}.items():
        found = fit["parameters"][key]
        assert (found["value"], found["determined"]) == (pytest.approx(value, rel=0.05), True)
        assert found["margin"] < value
    columns = {"time", "measured_c", "simulated_c", "one_step_c", "one_day_c"}
    assert columns <= set(rows(Path(folder, "fit.csv"))[0])
    assert Path(folder, "fit.html").exists()
    return fit


@pytest.mark.parametrize(("order", "form"), [("--day-first", "%d/%m/%Y"), ("--month-first", "%m/%d/%Y")])
def test_identify(succeed, order, form):
    lines = [
        ";".join([f"{when:{form} %H:%M}", *(f"{value:.3f}".replace(".", ",") for value in values)])
        for when, *values in measurements()
    ]
    Path("room.csv").write_text("\n".join(["time;a;b;c;d", *lines]))
    columns = ("--indoor", "a", "--outdoor", "b", "--heating", "c", "--sun", "d", "--unit", "heating=W")
    reading = (order, "--decimal", ",", "--timezone", "Europe/Berlin", "--step", "1h")
    succeed("identify", "room.csv", *columns, *reading, "--model", "1R1C", "--held-out", 0.5, "--out", "out")
    assert assert_is_the_room("out")["held_out_from"].startswith("2024-02-04")
    assert rows("out/fit.csv")[0]["time"] == "2024-02-01T00:00:00+01:00"


def test_identify_from_a_workbook(succeed):
    book = openpyxl.Workbook()
    book.active.append([1, 2])
    sheet = book.create_sheet("log")
    for row in [("time", "T_in", "T_out", "Heating [W]", "GHI"), *measurements()]:
        sheet.append(row)
    book.save("room.xlsx")
    succeed("identify", "room.xlsx", "--sheet", "log", "--model", "1R1C")
    assert_is_the_room("results/room")


@pytest.mark.parametrize("protocol", ["modbus", "tcp", "udp"])
def test_emulate_and_run(succeed, file, need, protocol):
    need(*["pymodbus"] * (protocol == "modbus"))
    devices = ("--over", protocol, "--only", "store", "--host", "127.0.0.1")
    succeed("emulate", file, *devices, "--run", "--out", "out", "--set", "speed=1e5", "--allow-external")
    results = Results.open("out")
    assert results.summary["cost"] == pytest.approx(8, abs=0.02)
    assert set(results.table("readings")["component"]) == {"store"}
    assert len(results.table("pacing")) == 4


@pytest.mark.slow
def test_emulate_serves_until_ctrl_c(shop, file):
    shop["components"]["store"]["plant"] = {"tcp": {"port": free_port(), **PATIENT}}
    file.write_text(json.dumps(shop | {"speed": 1e5}))
    with started("emulate", file) as process:
        results = run(file, allow_external=True)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0
    assert results.summary["cost"] == pytest.approx(8, abs=0.02)
    assert set(results.table("readings")["quality"]) == {"fresh"}


def test_serve(shop):
    port = free_port()
    shop["processes"] = {
        "MicrogridBattery": {"cmd": "%(python)s -m mosaik_microgrid serve MicrogridBattery %(addr)s"},
        "MicrogridLoad": {"connect": f"127.0.0.1:{port}", "timeout": "5min"},
    }
    with started("serve", "MicrogridLoad", port, "--listen") as process:
        assert run(shop, allow_external=True).summary["cost"] == pytest.approx(8, abs=0.02)
        assert process.wait(120) == 0
