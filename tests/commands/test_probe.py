"""`probe` shows what devices have to tell, and writes nothing."""

import json
import re
import socket
import threading
from contextlib import closing

import pytest
from inverters import Inverter, sunspec_words
from lab import HOST, PATIENT, Bench, broker, client, free_port, trading, written
from typer.testing import CliRunner

from mosaik_microgrid.cli import app

WORDS = {10: 0, 11: 25, 20: 2, 30: 0x10000 - 1234, 31: 0xFFFF, 32: 4050}
WRITE = {
    "remote": {"address": 10, "type": "uint16", "value": 1, "safe": 0},
    "set_p_kw": {"address": 11, "type": "int16", "scale": 0.001, "scale_factor": 20},
}
READ = {
    "p_kw": {"address": 30, "type": "int16", "scale": -0.001, "scale_factor": 31},
    "soc": {"address": 32, "type": "uint16", "scale": 0.0001},
}


def probed(plant, folder, *flags):
    file = written(trading(plant), folder)
    return CliRunner().invoke(app, ["probe", str(file), *(flags or ["--allow-external"])])


def rows(result):
    return [re.split(r"\s{2,}", line.strip()) for line in result.output.splitlines()]


@pytest.mark.parametrize("over", ["tcp", "serial"])
def test_it_shows_raw_and_scaled_values_and_writes_nothing(over, tmp_path):
    with Inverter(WORDS, over=over) as device:
        result = probed({"modbus": device.place | PATIENT | {"write": WRITE, "read": READ}}, tmp_path)
    assert result.exit_code == 0, result.output
    assert rows(result)[2:6] == [
        ["read", "p_kw", "holding 30, int16", "-1234 × 10^-1", "0.1234"],
        ["read", "soc", "holding 32, uint16", "4050", "0.405"],
        ["write", "remote", "holding 10, uint16", "0", "0"],
        ["write", "set_p_kw", "holding 11, int16", "25 × 10^2", "2.5"],
    ]
    assert set(device.asked) == {3}


@pytest.mark.parametrize(
    ("words", "read", "message"),
    [
        ({}, {"soc": READ["soc"] | {"scale": 1}}, "read soc: absurd: expected -0.01 to 1.01"),
        ({}, {"soc": READ["soc"] | {"address": 77}}, "read soc: it refused the holding register 77"),
        ({30: 0x8000}, {}, "read p_kw: it is marked as having no value"),
        ({20: 0x8000}, {}, "write set_p_kw: its scale factor is not usable"),
        ({31: 0x8000}, {}, "read p_kw: its scale factor is not usable"),
    ],
)
def test_a_bad_map_is_named_by_device_and_channel(words, read, message, tmp_path):
    with Inverter(WORDS | words) as device:
        result = probed({"modbus": device.place | PATIENT | {"write": WRITE, "read": READ | read}}, tmp_path)
    assert result.exit_code == 1
    assert f"error: store: {message}" in result.output
    assert ["write", "remote", "holding 10, uint16", "0", "0"] in rows(result)
    assert not device.writes


def test_a_device_that_is_not_there(tmp_path):
    result = probed({"modbus": {"port": free_port(), "read": READ}}, tmp_path)
    assert result.exit_code == 1
    assert "cannot be read (Connection refused), so nothing is known of p_kw, soc" in result.output


def test_it_tells_what_a_sunspec_device_is(tmp_path):
    models = {1: {"Mn": "Maker", "Md": "Model 5"}, 103: {"W": 150, "W_SF": 1}}
    words, addresses = sunspec_words(models)
    with Inverter(words) as device:
        result = probed(
            {"modbus": device.place | {"sunspec": True, "write": {}, "read": {"p_kw": {}}}}, tmp_path
        )
    assert "Maker Model 5, SunSpec models 1, 103" in result.output
    assert ["read", "p_kw", f"holding {addresses[103, 'W']}, int16", "150 × 10^1", "-1.5"] in rows(result)


def test_it_listens_to_a_broker_and_publishes_nothing(tmp_path):
    stop = threading.Event()

    def publish():
        while not stop.wait(0.1):
            device.publish("ess/soc", "40")

    keys = {"write": {"set_p_kw": {}}, "read": {"soc": {"topic": "ess/soc", "scale": 0.01}}}
    with (
        broker(tmp_path, "allow_anonymous true", "log_type all") as mosquitto,
        client(mosquitto.port) as (device, _),
    ):
        (thread := threading.Thread(target=publish)).start()
        try:
            result = probed({"mqtt": {"port": mosquitto.port} | keys | PATIENT}, tmp_path)
        finally:
            stop.set()
            thread.join()
        log = mosquitto.said()
    assert result.exit_code == 0, result.output
    assert ["read", "soc", "ess/soc", "40", "0.4"] in rows(result)
    assert set(re.findall(r"Received PUBLISH .*'(.*)'", log)) == {"ess/soc"}
    assert "Will message specified" not in log


def test_a_udp_device_with_set_points_is_only_listened_to(tmp_path):
    with Bench() as bench:
        keys = {"write": {"set_p_kw": {}}, "read": {"soc": {}}, "every": "0.1s", "max_age": "0.3s"}
        result = probed({"udp": {"port": bench.port} | keys}, tmp_path)
    assert (result.exit_code, bench.heard) == (1, [])
    assert "read soc: nothing has come; it replies to set-points, and none is sent" in result.output


def test_a_stream_is_read_and_gets_no_byte(tmp_path):
    received = []

    def serve():
        with closing(server.accept()[0]) as link:
            link.sendall(json.dumps({"soc": 0.3}).encode() + b"\n")
            received.append(link.recv(100))

    with socket.create_server((HOST, 0)) as server:
        (thread := threading.Thread(target=serve)).start()
        keys = {"port": server.getsockname()[1], "write": {"set_p_kw": {}}, "read": {"soc": {}}}
        result = probed({"tcp": keys | PATIENT}, tmp_path)
        thread.join()
    assert ["read", "soc", "soc", "0.3", "0.3"] in rows(result)
    assert received == [b""]


@pytest.mark.parametrize(
    ("message", "shown"),
    [({"SOC": 0.4}, "its message has no field soc"), ({"soc": "unavailable"}, "it is no number")],
)
def test_it_tells_what_is_wrong_with_a_message(message, shown, tmp_path):
    with Bench(lambda empty: message) as bench:
        result = probed({"udp": {"port": bench.port, "read": {"soc": {}}, "max_age": "2s"}}, tmp_path)
    assert f"error: store: read soc: {shown}" in result.output
    assert bench.heard == [{}]


def test_it_needs_leave_and_a_device(tmp_path):
    with Inverter(WORDS) as device:
        refused = probed({"modbus": device.place | {"read": READ}}, tmp_path, "--set", "seed=1")
    assert "--allow-external" in str(refused.exception)
    assert device.connections == 0
    assert "this scenario has no device" in str(probed(None, tmp_path).exception)
