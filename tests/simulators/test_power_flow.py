import pytest

from mosaik_microgrid import RunError
from mosaik_microgrid.core.clock import Clock
from mosaik_microgrid.core.context import Context
from mosaik_microgrid.models.common.offers import SLACK, Offer
from mosaik_microgrid.models.common.penalties import Penalties
from mosaik_microgrid.models.components.component import Terminal
from mosaik_microgrid.models.grid.connection import Grid
from mosaik_microgrid.models.grid.network import Network
from mosaik_microgrid.simulators.grid import Connection


def solve(offer, **grid):
    """The outputs of a 33-bus feeder that cannot export, with one unit at bus 5 and 1114.5 kW of load."""
    context = Context(Clock(start="2024-07-16", duration="1h"))
    connection = Connection(
        Grid.parse({"buy_per_kwh": 1, "export_limit_kw": 0} | grid, context),
        Network.parse({"case": "case33bw", "load_scale": 0.3}, context),
        {"unit": Terminal(bus=5)},
        context.clock,
        Penalties(),
    )
    connection.step(0, {"offer": {"plant.unit": offer.to_json()}})
    return connection.outputs, connection.outputs["answers"]["unit"]


def engine(least_kw):
    return Offer(-least_kw, [(2000 - least_kw, SLACK)], [(0, SLACK)], forming_kw=2000, can_trip=True)


def test_the_grid_simulator_meters_the_feeders_loads_and_losses(bench):
    world = bench(1, 1800)
    grid = world.add("Grid", buy_per_kwh=0.1, network={"case": "case33bw"})
    p_kw, cost, v_pu = world.read(grid, "p_kw", "import_cost", "v_min_pu")
    assert [*p_kw, *cost, *v_pu] == pytest.approx([3917.68, 195.884, 0.91309], rel=1e-5)


def test_an_islands_source_covers_load_losses_and_reactive_power():
    grid, unit = solve(engine(100), outages=[{"from": "00:00", "to": "24:00"}])
    assert 5 < grid["losses_kw"] == pytest.approx(-unit["p_kw"] - 1114.5)
    assert grid["q_kvar"] == pytest.approx(0, abs=0.01)
    assert unit["q_kvar"] < -690


def test_an_engine_runs_if_the_losses_take_the_rest_of_its_least_output():
    assert not solve(engine(1118))[1]["tripped"]


def test_an_engine_stays_tripped_if_only_its_stop_makes_the_losses_that_it_needs():
    # The feeder loses about 9 kW while the engine runs, and 16.5 kW while it does not.
    grid, unit = solve(engine(1114.5 + 14))
    assert unit["tripped"]
    assert grid["losses_kw"] == pytest.approx(16.5, abs=0.1)


def test_a_flow_that_does_not_converge_names_its_step(bench):
    world = bench(2)
    world.add("Grid", buy_per_kwh=0.1, network={"case": "case33bw", "load_scale": [1, 9]})
    with pytest.raises(RunError, match=r"at 2024-07-16T01:00:00.*does not converge"):
        world.run()
