"""What plant.toml may say about a Modbus device and its points."""

import re
import subprocess
import sys
import tomllib

import pytest
from pydantic import ValidationError

from pressledger.drivers.modbus.address import ModbusAddress
from pressledger.drivers.modbus.endpoint import SerialPort, Socket
from pressledger.drivers.modbus.settings import ModbusSettings
from pressledger.service.plant.drivers import bind
from pressledger.service.plant.load import load_plant
from support.peers import ROOT

SAMPLE = (ROOT / "drivers/modbus/sample.toml").read_text()
FLOAT = {"holding": 100, "type": "float32"}


@pytest.mark.parametrize(
    ("url", "endpoint"),
    [
        ("tcp://plc", Socket("plc", 502, rtu=False)),
        ("rtu+tcp://[::1]:4001", Socket("::1", 4001, rtu=True)),
        ("rtu:///dev/ttyUSB0", SerialPort("/dev/ttyUSB0", 19200, "E", 1)),
        ("rtu:///dev/ttyS1?baud=9600&parity=n&stop_bits=2", SerialPort("/dev/ttyS1", 9600, "N", 2)),
    ],
)
def test_a_url_names_a_socket_or_a_serial_port(url, endpoint):
    assert ModbusSettings(url=url).endpoint == endpoint


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"url": "plc:502"}, "write tcp://HOST:502"),
        ({"url": "tcp://plc:99999"}, "port is not valid"),
        ({"url": "tcp://a..b"}, "host or port is not valid"),
        ({"url": "tcp://plc?unit=3"}, "write tcp://HOST:502"),
        ({"url": "rtu+tcp://gateway"}, "rtu+tcp://HOST:PORT"),
        ({"url": "rtu://dev/ttyUSB0"}, "rtu:///dev/ttyUSB0"),
        ({"url": "rtu:///dev/ttyUSB0?baudrate=9600"}, "choose from baud"),
        ({"url": "rtu:///dev/ttyUSB0?baud=fast"}, "such as 9600"),
        ({"url": "rtu:///dev/ttyUSB0?parity=X"}, "N, E or O"),
        ({"url": "rtu:///dev/ttyUSB0", "unit_id": 0}, "broadcast"),
        ({"pause_after_connect": 50}, 'like "50 ms"'),
        ({"pause_between_requests": "90 s"}, "at most"),
    ],
)
def test_a_bad_setting_names_the_cure(keys, cure):
    with pytest.raises(ValidationError, match=re.escape(cure)):
        ModbusSettings.model_validate({"url": "tcp://plc"} | keys)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({}, "exactly one of"),
        ({"holding": 1, "register": 40002}, "exactly one of"),
        ({"register": 2017}, "write holding = 2016"),
        ({"register": 40000}, "like 40001"),
        ({"coil": True}, "integer"),
        ({"holding": 65535, "type": "float32"}, "past address 65535"),
        ({"coil": 1, "type": "float32"}, "remove type"),
        ({"discrete": 1, "bit": 0}, "remove bit"),
        ({"holding": 1, "bit": 16}, "from 0 to 15"),
        (FLOAT | {"bit": 1}, "plain integer"),
        ({"holding": 1, "bad_values": [0xFFFFFFFF]}, "does not fit a uint16"),
        ({"holding": 1, "bad_values": [3276.7]}, "unscaled"),
        ({"holding": 1, "bad_values": [float("nan")]}, "does not fit"),
        (FLOAT | {"status": {"holding": 102}}, "with ok = [0]"),
        (FLOAT | {"status": {"holding": 102, "bad_bits": 0x10000}}, "only 16 bit"),
        (FLOAT | {"status": {"holding": 102, "ok": [0x100], "mask": 0xFF}}, "outside mask"),
        (FLOAT | {"overflow": {"holding": 101, "factor": 10}}, "overlaps the value"),
        (FLOAT | {"overflow": {"holding": 300, "factor": 10}}, "same request"),
        (FLOAT | {"overflow": {"input": 102, "factor": 10}}, "same request"),
    ],
)
def test_a_bad_address_names_the_cure(keys, cure):
    with pytest.raises(ValidationError, match=re.escape(cure)):
        ModbusAddress.model_validate(keys)


@pytest.mark.parametrize(
    ("first", "second", "fault"),
    [
        (FLOAT, FLOAT | {"holding": 101}, "holding 101-102 overlaps holding 100-101 of point 'first'"),
        (FLOAT, FLOAT | {"order": "CDAB"}, "read as float32 CDAB here, but as float32 ABCD"),
        (FLOAT, {"register": 40102, "bit": 0}, "holding 101 overlaps"),
        (FLOAT, {"holding": 5, "status": {"holding": 101, "ok": [0]}}, "holding 101 overlaps"),
        (FLOAT | {"overflow": {"holding": 102, "factor": 10}}, {"holding": 103}, "holding 103 overlaps"),
        (FLOAT, FLOAT, None),
        (FLOAT, FLOAT | {"holding": 102}, None),
        (FLOAT, {"input": 101}, None),
        ({"holding": 7, "bit": 0}, {"holding": 7, "bit": 1}, None),
        ({"holding": 7, "type": "int16"}, {"holding": 7, "bit": 1}, None),
        ({"holding": 75}, {"holding": 1, "status": {"holding": 75, "bad_bits": 32}}, None),
    ],
)
def test_points_may_share_words_only_if_they_read_them_alike(first, second, fault):
    faults = ModbusAddress.conflicts({"first": ModbusAddress(**first), "second": ModbusAddress(**second)})
    assert list(faults) == (["second"] if fault else [])
    assert not fault or fault in faults["second"]


@pytest.mark.parametrize(
    ("keys", "span"),
    [
        ({"type": "int16"}, 65_536),
        ({"type": "uint32"}, 4_294_967_296),
        ({"type": "uint48"}, 281_474_976_710_656),
        ({"type": "bcd32"}, 100_000_000),
        ({"type": "bcd16", "overflow": {"holding": 1, "factor": 10_000}}, 100_000_000),
        ({"type": "float32"}, None),
        ({"bit": 2}, None),
    ],
)
def test_an_integer_wraps_at_its_span(keys, span):
    assert ModbusAddress(holding=0, **keys).span == span


@pytest.mark.parametrize(
    ("keys", "raw", "step"),
    [
        ({"type": "float32"}, 2**23, 1),
        ({"type": "float32"}, 20_000_000, 2),
        ({"type": "float32"}, 1512.5, 1 / 8192),
        ({"type": "float64"}, 2**52, 1),
        ({"type": "float32", "overflow": {"holding": 2, "factor": 1e7}}, 30_001_512.5, 1 / 8192),
        ({"type": "uint32"}, 20_000_000, None),
    ],
)
def test_a_float_total_grows_coarser(keys, raw, step):
    assert ModbusAddress(holding=0, **keys).resolution(raw) == step


def test_the_sample_loads(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(f'[site]\nid = "a"\nname = "A"\ntimezone = "UTC"\n{SAMPLE}')
    points = bind(load_plant(path), "oxidizer_plc").points
    assert str(points["stack"].extent) == "input 10"
    assert not ModbusAddress.conflicts(points)


def test_the_sample_shows_every_setting_with_its_default():
    shown = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", SAMPLE))["devices"]["oxidizer_plc"]
    assert shown == {"driver": "modbus"} | ModbusSettings(url=shown["url"]).model_dump()


def test_checking_keys_does_not_load_pymodbus():
    code = "import sys, pressledger.drivers.modbus; sys.exit('pymodbus' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
