"""The Modbus driver against libmodbus, which shares no code with it."""

import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from pressledger.drivers import DeviceError, Quality
from support.cli import run_json
from support.modbus import device, poll, poll_once
from support.peers import free_port, listening, need, running, wait_for

CHAMBER = {"chamber": {"holding": 0, "type": "float32", "order": "CDAB"}}


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    if not Path("/usr/include/modbus/modbus.h").exists():
        pytest.skip("libmodbus-dev is not installed")
    built = tmp_path_factory.mktemp("libmodbus") / "server"
    source = Path(__file__).with_name("libmodbus_server.c")
    subprocess.run([need("cc"), "-o", built, source, "-lmodbus"], check=True)
    return built


@contextmanager
def serving(program, *args):
    with running(program, *args, stdout=subprocess.PIPE) as process, process.stdout:
        assert process.stdout.readline() == b"ready\n"
        yield


@pytest.fixture(params=["tcp", "rtu", "rtu+tcp"])
def server(request, program, tmp_path):
    port, ours, theirs = free_port(), tmp_path / "ours", tmp_path / "theirs"
    with ExitStack() as stack:
        if request.param == "tcp":
            stack.enter_context(serving(program, "tcp", port))
        else:
            stack.enter_context(running(need("socat"), *(f"pty,rawer,link={end}" for end in (ours, theirs))))
            wait_for(lambda: ours.exists() and theirs.exists())
            stack.enter_context(serving(program, "rtu", theirs))
        if request.param == "rtu+tcp":  # socat as a transparent serial gateway
            gateway = [need("socat"), "-d", "-d", f"tcp-listen:{port},bind=127.0.0.1", f"{ours},rawer"]
            log = stack.enter_context(running(*gateway, stderr=subprocess.PIPE)).stderr
            assert any(b"listening" in line for line in log)
        serial = f"rtu://{ours}?baud=19200&parity=N"
        yield SimpleNamespace(url=serial if request.param == "rtu" else f"{request.param}://127.0.0.1:{port}")


async def test_every_table_is_read_rightly(server):
    points = CHAMBER | {
        "int32": {"register": 40003, "type": "int32"},
        "int64": {"holding": 4, "type": "int64"},
        "open_thermocouple": {"holding": 8, "type": "int16", "bad_values": [0x8000]},
        "running": {"holding": 9, "bit": 3},
        "pulses": {"input": 16, "type": "uint32"},
        "open": {"discrete": 9},
        "closed": {"discrete": 8},
    }
    assert await poll_once(server, points, unit_id=7) == {
        "chamber": 1512.5,
        "int32": -123_456_789,
        "int64": 1_234_567_890_123_456,
        "open_thermocouple": (Quality.SENSOR_FAULT, 0x8000),
        "running": 1,
        "pulses": 4_000_000_000,
        "open": 1,
        "closed": 0,
    }


async def test_the_longest_requests_are_answered_and_one_past_the_end_is_split(server):
    points = {f"h{at}": {"holding": at} for at in range(100, 301)} | {
        f"c{at}": {"coil": at} for at in range(2000)
    }
    expected = {f"h{at}": 7 * at for at in range(100, 300)} | {f"c{at}": at % 3 == 0 for at in range(2000)}
    assert await poll_once(server, points, unit_id=7) == expected | {"h300": (Quality.REFUSED, 2)}


def test_probe_finds_the_layout(server):
    [best] = run_json("none.toml", "probe", server.url, "1", "--unit-id", 7, "--expect", "1512.5")
    assert (best["address"], best["type"], best["order"]) == (0, "float32", "CDAB")


async def test_readings_resume_after_the_server_restarts(program):
    port = free_port()
    driver = device(SimpleNamespace(url=f"tcp://127.0.0.1:{port}"), CHAMBER, unit_id=7)
    for _ in range(2):
        assert not listening(port)
        with pytest.raises(DeviceError):
            await poll(driver)
        with serving(program, "tcp", port):
            assert await poll(driver) == {"chamber": 1512.5}
    await driver.close()
