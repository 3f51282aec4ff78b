"""The Modbus adapter against pymodbus's server."""

import asyncio
import socket
import threading
from contextlib import contextmanager

import pytest
from lab import (
    FAST,
    HOST,
    PATIENT,
    at_steps,
    emulated,
    emulator,
    free_port,
    need,
    qualities,
    run_external,
    trading,
    wait_until,
)

from mosaik_microgrid import RunError
from mosaik_microgrid.analysis.results import Results
from mosaik_microgrid.models.external.channels import Register
from mosaik_microgrid.models.external.devices import Modbus
from mosaik_microgrid.simulators.adapters.modbus import CODES, ModbusLink, decode, encode


@pytest.fixture(autouse=True)
def _installed():
    need("pymodbus")


@contextmanager
def server(words):
    """A plain bank of holding registers. Yields its port, and a list of what is written to it."""
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    writes, loop = [], asyncio.new_event_loop()

    async def note(code, first, address, count, held, new):
        writes.extend([(address, list(new))] if new else [])

    async def listen():
        data = [SimData(at, values=word, datatype=DataType.REGISTERS) for at, word in words.items()]
        made = ModbusTcpServer(SimDevice(1, data, action=note), address=(HOST, 0))
        await made.serve_forever(background=True)
        return made

    made = loop.run_until_complete(listen())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield made.transport.sockets[0].getsockname()[1], writes
    finally:
        asyncio.run_coroutine_threadsafe(made.shutdown(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("kind", CODES)
def test_registers_are_those_of_pymodbus(kind, order):
    from pymodbus.client import ModbusTcpClient as Client

    value = (1 if kind.startswith("u") else -1) * (12345 if kind.endswith("16") else 1234567)
    register, expected = Register(address=0, type=kind), Client.DATATYPE[kind.upper()]
    words = Client.convert_to_registers(value, expected, word_order=order)
    assert encode(value, register, order) == words
    assert decode(words, register, order) == value


def test_an_integer_neither_wraps_nor_rounds_past_a_limit():
    assert encode(40_000, Register(address=0, type="int16"), "big") == [32767]
    assert encode(-1, Register(address=0, type="uint16"), "big") == [0]
    assert encode(9.9, Register(address=0, type="uint16"), "big") == [9]
    assert encode(0.3 / 0.1, Register(address=0, type="uint16"), "big") == [3]
    assert encode(5.5, Register(address=0, type="uint16", scale=0.1, min=0.55), "big") == [6]


def test_sunspecs_marks_for_not_implemented_are_no_values():
    assert decode([0x8000], Register(address=0, type="int16"), "big") is None
    assert decode([0xFFFF], Register(address=0, type="uint16"), "big") is None
    assert decode([0x7FC0, 0], Register(address=0), "big") is None


SUNSPEC = {
    "write": {"set_p_kw": {"address": 40100, "type": "int16", "scale": -0.001, "scale_factor": 40101}},
    "read": {
        "p_kw": {"address": 40083, "type": "int16", "scale": -0.001, "scale_factor": 40084},
        "soc": {"address": 40090, "type": "uint16", "scale": 0.01, "scale_factor": 40091},
    },
}
WORDS = {40083: 0x10000 - 250, 40084: 1, 40090: 4321, 40091: 0x10000 - 2, 40100: 0, 40101: 2}


def test_a_sunspec_device_with_gaps_in_its_map():
    with server(WORDS) as (port, writes):
        results = run_external(trading({"modbus": {"port": port} | SUNSPEC | PATIENT}, speed=FAST))
    assert set(results.timeseries["store.p_kw"]) == {2.5}
    assert set(results.timeseries["store.soc"]) == {0.4321}
    assert writes[0] == writes[-1] == (40100, [0])
    assert (40100, [0x10000 - 100]) in writes  # 10 kW drawn are -100 times 10² W


def test_a_register_that_the_device_lacks_is_named():
    words = {at: word for at, word in WORDS.items() if at != 40091}
    with (
        server(words) as (port, _),
        pytest.raises(RunError, match=r"store: .* 40090 to 40091: illegal address"),
    ):
        run_external(
            trading({"modbus": {"port": port, "timeout": "30s", "give_up": "3s"} | SUNSPEC}, speed=FAST)
        )


def test_after_a_first_register_that_is_not_answered_the_rest_is_skipped():
    with socket.create_server((HOST, 0)) as mute:
        device = Modbus.model_validate(SUNSPEC | {"port": mute.getsockname()[1], "timeout": "0.2s"})
        with pytest.raises(OSError, match=r"no answer in 0.2s"):
            ModbusLink(device).read(0)
        with mute.accept()[0] as link, link.makefile("rb") as stream:
            assert len(stream.read()) == 12  # one request of the two
        mute.settimeout(0)
        with pytest.raises(BlockingIOError):
            mute.accept()


def test_units_share_a_port():
    document = trading({"modbus": {"unit": 1}}, speed=FAST)
    document["components"]["house"]["plant"] = {"modbus": {"unit": 2}}
    with emulated(document) as rehearsal:
        assert len({part.foreign.modbus.port for part in rehearsal.site.components.values()}) == 1
        row = run_external(rehearsal).timeseries.iloc[0]
    assert (row["house.p_kw"], row["store.p_kw"]) == (12, 10)


def test_the_emulator_notices_that_the_heartbeat_has_stopped():
    said = []
    with emulated(
        trading({"modbus": {}}), settings={"every": "0.1s", "max_age": "0.3s"}, said=said
    ) as rehearsal:
        link = ModbusLink(
            rehearsal.site.components["store"].foreign.modbus.laid_out(["set_p_kw", "heartbeat", "step"], [])
        )
        link.write({"set_p_kw": 5, "heartbeat": 1, "step": 1})
        link.close()
        wait_until(lambda: "store: the heartbeat has stopped, so it takes its safe set-points" in said, 30)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["modbus", "tcp"])
def test_a_killed_device_that_returns_is_picked_up_again(protocol, tmp_path, monkeypatch):
    document = trading({protocol: {"port": free_port()} | PATIENT | {"timeout": "3s"}}, 40, speed=600)
    with emulator(document, tmp_path) as device:
        at_steps(monkeypatch, {3: device.kill, 8: device.start})
        results = run_external(document)
    seen = qualities(results, "soc")
    assert (seen[0], seen[6], seen[-1]) == ("fresh", "missing", "fresh")
    assert any(
        line.startswith("store: its set-points could not be delivered")
        for line in results.summary["warnings"]
    )
    assert results.summary["complete"]


@pytest.mark.slow
def test_a_killed_device_ends_the_run_and_the_others_are_left_safe(tmp_path, monkeypatch):
    document = trading({"modbus": {"port": free_port(), "give_up": "4s"}}, 600, speed=600)
    with emulator(document, tmp_path) as device, server({0: 0, 1: 0}) as (port, writes):
        write = {"set_shed_kw": {"address": 0, "type": "uint16", "safe": 7}}
        document["components"]["house"]["plant"] = {"modbus": {"port": port, "write": write} | PATIENT}
        at_steps(monkeypatch, {3: device.kill})
        with pytest.raises(
            RunError, match=r"store: the Modbus device .* for 4s \(Connection refused\)"
        ) as stopped:
            run_external(document, out=tmp_path / "out")
    assert "could not be sent its safe set-points" in str(stopped.value)
    assert writes[-2:] == [(0, [0]), (0, [7])]
    results = Results.open(tmp_path / "out")
    assert 4 <= len(results.timeseries) == results.summary["steps"] < 600
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("device")]
