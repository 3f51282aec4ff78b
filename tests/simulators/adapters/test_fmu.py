"""FMUs in a component's place, built with PythonFMU."""

import subprocess
import sys
from math import exp
from uuid import uuid4

import pytest
from lab import CELL_MAP, EXAMPLES, assert_is_the_cell, need, run_external, trading

from mosaik_microgrid import RunError
from mosaik_microgrid.analysis.results import Results
from mosaik_microgrid.simulators.adapters.fmu import communication_steps

CELL = (EXAMPLES / "cell_fmu.py").read_text()
RACKS = """
from functools import partial

import numpy as np
from pythonfmu3 import Dimension, Float64, Fmi3Causality, Fmi3Slave, Fmi3Variability


class Cell(Fmi3Slave):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.time, self.wh = 0.0, np.ones(2)
        self.P_ref, self.P, self.percent = np.zeros(2), np.zeros(2), np.full((2, 3), 50.0)
        two, three = Dimension(start="2"), Dimension(start="3")
        given = {"causality": Fmi3Causality.parameter, "variability": Fmi3Variability.fixed}
        self.register_variable(Float64("time", causality=Fmi3Causality.independent))
        for name, kind in (("wh", given), ("P_ref", {"causality": Fmi3Causality.input})):
            # The library's own setter of arrays needs an older NumPy.
            setter = partial(np.put, getattr(self, name), [0, 1])
            self.register_variable(Float64(name, dimensions=[two], setter=setter, **kind))
        self.register_variable(Float64("P", causality=Fmi3Causality.output, dimensions=[two]))
        self.register_variable(Float64("percent", causality=Fmi3Causality.output, dimensions=[two, three]))

    def do_step(self, current_time, step_size):
        self.P = np.array(self.P_ref)
        self.percent[1, 0] -= 100 * self.P[1] * step_size / 3600 / self.wh[1]
        return True
"""
"""Two racks, of which only the second counts its charge, in the first of three strings."""


def built(folder, source, tool="pythonfmu"):
    need("fmpy", tool)
    module = folder / f"cell_{uuid4().hex}.py"  # the FMU imports it into this very process
    module.write_text(source)
    build = [sys.executable, "-m", tool, "build", "-f", module, "-d", folder]
    subprocess.run(build, check=True, capture_output=True, timeout=120)
    return {"file": str(folder / "Cell.fmu"), "params": {"wh": 10_000}} | CELL_MAP


def fmu_of(folder, in_a_step=""):
    """The example's cell, which also does this when it steps."""
    return built(folder, CELL.replace("return True", f"{in_a_step}\n        return True"))


def fmu_3_of(folder, ending="return True"):
    source = CELL.replace("return True", ending).replace("import Fmi2", "import Fmi3StepResult, Fmi2")
    for old, new in {"pythonfmu": "pythonfmu3", "Fmi2": "Fmi3", "Real": "Float64"}.items():
        source = source.replace(old, new)
    clock = 'self.time = 0.0; self.register_variable(Float64("time", causality=Fmi3Causality.independent))'
    return built(folder, source.replace("self.wh, ", f"{clock}; self.wh, "), "pythonfmu3")


def test_an_fmu(tmp_path):
    fmu = fmu_of(tmp_path)
    assert_is_the_cell(run_external(trading({"fmu": fmu})))
    with pytest.raises(RunError, match=r"store: its FMU .* has no variable 'Wh'"):
        run_external(trading({"fmu": fmu | {"params": {"Wh": 1}}}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("in_a_step", "processes", "message"),
    [
        ("if current_time == 180: return False", {}, "store: its FMU .* failed to step: .*fmi2DoStep"),
        (
            "if current_time == 180: __import__('os')._exit(1)",
            {"MicrogridFmu": {"timeout": "5min"}},
            "the simulator MicrogridFmu closed its connection",
        ),
    ],
    ids=["fails", "crashes"],
)
def test_an_fmu_that_gives_out(in_a_step, processes, message, tmp_path):
    with pytest.raises(RunError, match=message):
        run_external(trading({"fmu": fmu_of(tmp_path, in_a_step)}, processes=processes), out=tmp_path / "out")
    assert 2 <= len(Results.open(tmp_path / "out").timeseries) <= 3


def test_a_power_is_the_mean_over_the_step(tmp_path):
    """It follows its set-point with a time constant of half a step, for which the mean has a closed form."""
    lag = "self.P = self.P_ref + (self.P - self.P_ref) * __import__('math').exp(-step_size / 30)"
    fmu = built(tmp_path, CELL.replace("self.P = self.P_ref", lag))
    mean_kw, at_end_kw = 10 * (1 - (1 - exp(-2)) / 2), 10 * (1 - exp(-2))
    assert run_external(trading({"fmu": fmu})).timeseries["store.p_kw"].iloc[0] == pytest.approx(
        mean_kw, rel=1e-3
    )
    whole = run_external(trading({"fmu": fmu | {"step": "1min"}}))
    assert whole.timeseries["store.p_kw"].iloc[0] == pytest.approx(at_end_kw)


@pytest.mark.parametrize(
    ("step_s", "own_s", "count"),
    [(900, None, 60), (900, 60, 15), (60, 0.1, 60), (61, None, 10), (60, 300, 1)],
)
def test_communication_steps_are_whole_numbers_of_its_own(step_s, own_s, count):
    assert communication_steps(step_s, own_s) == count


@pytest.mark.parametrize("version", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_a_run_may_end_at_its_stop_time_but_not_after(version, tmp_path):
    if version == 2:
        stop = "default_experiment = __import__('pythonfmu').DefaultExperiment(stop_time=480)"
        source = CELL.replace("def __init__", f"{stop}\n    def __init__")
        fmu = built(tmp_path, source.replace("return True", "return current_time + step_size < 480"))
    else:
        fmu = fmu_3_of(tmp_path, "return Fmi3StepResult(terminateSimulation=current_time + step_size >= 480)")
    assert_is_the_cell(run_external(trading({"fmu": fmu})))
    with pytest.raises(RunError, match=r"store: its FMU .* asked to end the simulation at 480s"):
        run_external(trading({"fmu": fmu}, 10))


@pytest.mark.slow
def test_an_fmu_of_fmi_3(tmp_path):
    assert_is_the_cell(run_external(trading({"fmu": fmu_3_of(tmp_path)})))


@pytest.mark.slow
def test_arrays_of_fmi_3(tmp_path):
    fmu = built(tmp_path, RACKS, "pythonfmu3") | {
        "params": {"wh": [1, 5000]},
        "write": {"set_p_kw": {"name": "P_ref", "scale": -0.002}},  # each rack takes half
        "read": {
            "p_kw": {"sum": ["P[1]", "P[2]"], "scale": -0.001},
            "soc": {"name": "percent[2,1]", "scale": 0.01},
        },
    }
    assert_is_the_cell(run_external(trading({"fmu": fmu})))
    one = {"params": {"wh[2]": 10_000}, "write": {"set_p_kw": {"name": "P_ref[2]", "scale": -0.001}}}
    assert_is_the_cell(run_external(trading({"fmu": fmu | one})))
    for change, message in (
        ({"read": {"p_kw": "P"}}, r"has an array as P: read one of P\[1\] to P\[2\]"),
        ({"read": {"p_kw": "P[0]"}}, r"has no P\[0\]: it has P\[1\] to P\[2\]"),
        ({"params": {"wh": [1, 2, 3]}}, "takes 2 values for wh, not 3"),
    ):
        with pytest.raises(RunError, match=f"store: its FMU .* {message}"):
            run_external(trading({"fmu": fmu | change}))
