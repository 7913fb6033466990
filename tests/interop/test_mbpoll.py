"""mbpoll, which is built on libmodbus, reads the simulator as plant.toml says that it should be read."""

import re
import struct
import subprocess

import pytest

from pressledger.simulators.devices import MODBUS
from pressledger.simulators.faults import Fault
from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator
from support.clock import at
from support.peers import need

SUNDAY = at("2025-11-09T12:00-06:00")
MODEL = Model(faults=[Fault("overtime", "pack"), Fault("overtime", "p2"), Fault("bypass", "pack")])


@pytest.fixture
def simulator():
    with Simulator(MODEL, lambda: SUNDAY, dict.fromkeys(MODBUS, 0)) as simulator:
        yield simulator


def mbpoll(simulator, device, options, *values):
    command = [need("mbpoll"), "-1", "-0", "-o", "10", "-p", str(simulator.ports[device]), *options.split()]
    return subprocess.run([*command, "127.0.0.1", *values], capture_output=True, text=True)


def read(simulator, device, options):
    done = mbpoll(simulator, device, options)
    assert done.returncode == 0, done.stderr
    return re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)


def test_it_reads_the_chamber_as_a_float_with_the_low_word_first(simulator):
    [chamber] = read(simulator, "oxidizer_plc", "-t 4:float -r 100")
    assert float(chamber) == MODEL.value("chamber", SUNDAY) == pytest.approx(1520, abs=1)


@pytest.mark.parametrize(
    ("device", "options", "expected"),
    [
        ("oxidizer_plc", "-t 1 -r 0 -c 2", ["0", "1"]),
        ("oxidizer_plc", "-t 4 -r 7", ["8"]),
        ("oxidizer_plc", "-t 4 -r 102", ["61"]),
        ("meter_panel", "-t 0 -r 0", ["1"]),
    ],
)
def test_it_reads_contacts_and_status(simulator, device, options, expected):
    assert read(simulator, device, options) == expected


@pytest.mark.parametrize(
    ("point", "device", "options", "decode"),
    [
        (
            "p1_ink",
            "meter_panel",
            "-t 4:hex -r 0 -c 4",
            lambda b: struct.unpack(">d", b[6:] + b[4:6] + b[2:4] + b[:2])[0],
        ),
        (
            "p2_toluene",
            "meter_panel",
            "-t 4:hex -r 4 -c 2",
            lambda b: int.from_bytes([b[1], b[0], b[3], b[2]]) / 1000,
        ),
        ("p1_wash", "meter_panel", "-t 4:hex -r 6", lambda b: int.from_bytes(b) / 10),
        ("tape_adhesive", "meter_panel", "-t 4:hex -r 7 -c 4", lambda b: struct.unpack("<d", b)[0]),
        ("recovered", "recovery_meter", "-t 4:hex -r 560 -c 3", lambda b: int.from_bytes(b) / 1000),
        ("recovered_temp", "recovery_meter", "-t 3:hex -r 10", lambda b: int.from_bytes(b) / 10),
        ("pack_duct", "oxidizer_plc", "-t 3:hex -r 1", lambda b: int.from_bytes(b, signed=True) / 10_000),
    ],
)
def test_it_reads_the_words_of_each_type_and_order(simulator, point, device, options, decode):
    data = b"".join(int(word, 16).to_bytes(2) for word in read(simulator, device, options))
    assert decode(data) == MODEL.value(point, SUNDAY)


def test_it_is_told_of_a_register_that_does_not_exist(simulator):
    assert "Illegal data address" in mbpoll(simulator, "oxidizer_plc", "-t 4 -r 99").stderr


def test_its_write_is_refused_and_recorded(simulator):
    assert "Illegal function" in mbpoll(simulator, "oxidizer_plc", "-t 4 -r 7", "5").stderr
    assert [write.request for write in simulator.writes] == ["06 00 07 00 05"]
