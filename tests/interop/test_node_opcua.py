"""The OPC UA driver against node-opcua, which shares no code with asyncua."""

import asyncio
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from pressledger.drivers import DeviceError, Quality, Reading
from pressledger.drivers.opcua import OpcUaSettings
from pressledger.drivers.opcua.browse import browse
from support.opcua import PASSWORD, PATIENT, USER, driver_for, values, write_identity
from support.peers import free_port, listening, need, running, wait_for

HERE = Path(__file__).with_name("node")
NAMES = ["Total", "Chamber", "Count", "Broken", "Doubtful", "Job", "Gone"]
NODES = {name: f"nsu=urn:plant:inkroom;s={name}" for name in NAMES}
NEW_YEAR = 1_767_225_600.0
READINGS = [
    Reading("Total", 20292.8, Quality.GOOD, 0, NEW_YEAR),
    Reading("Chamber", 1512.5, Quality.GOOD, 0, NEW_YEAR),
    Reading("Count", 4e9, Quality.GOOD, 0, NEW_YEAR),
    Reading("Broken", None, Quality.SENSOR_FAULT, 0x808C0000, NEW_YEAR),
    Reading("Doubtful", None, Quality.UNCERTAIN, 0x40900000, NEW_YEAR),
    Reading("Job", None, Quality.NOT_A_NUMBER, 0, NEW_YEAR),
    Reading("Gone", None, Quality.REFUSED, 0x80340000),
]


@dataclass
class Peer:
    url: str
    process: subprocess.Popen


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The server's certificate stores. It trusts `client` as an application and `user` as a user."""
    need("node")
    if not (HERE / "node_modules/node-opcua").is_dir():
        pytest.skip("node-opcua is not installed; run `npm install` in tests/interop/node")
    folder = tmp_path_factory.mktemp("node")
    for store, name in (("clients", "client"), ("users", "user")):
        trusted = folder / store / "trusted/certs"
        trusted.mkdir(parents=True)
        (trusted / f"{name}.der").write_bytes(write_identity(folder, name)[0].read_bytes())
    return folder


@contextmanager
def serving(folder, port, padding=0):
    command = need("node"), HERE / "server.js", port, folder, padding
    with running(*command, stdin=subprocess.PIPE, bufsize=0) as process, process.stdin:
        wait_for(lambda: listening(port) or process.poll() is not None, timeout=120)
        assert process.poll() is None
        yield Peer(f"opc.tcp://127.0.0.1:{port}", process)


@pytest.fixture(scope="module")
def peer(folder):
    with serving(folder, free_port()) as peer:
        yield peer


def secure(folder, name="client"):
    certificate, key = write_identity(folder, name)
    server = folder / "clients/own/certs/certificate.pem"
    return {"certificate": certificate, "private_key": key, "server_certificate": server}


async def read_once(url, **settings):
    driver = driver_for(url, NODES, **settings)
    try:
        await driver.connect()
        return await driver.read()
    finally:
        await driver.close()


@pytest.mark.parametrize("subscribe", [False, True])
async def test_plain_readings_keep_their_status_and_time(peer, subscribe):
    assert await read_once(peer.url, subscribe=subscribe) == READINGS


@pytest.mark.parametrize("security", ["sign-and-encrypt", "sign"])
async def test_a_secure_connection_reads_the_same(peer, folder, security):
    assert await read_once(peer.url, security=security, **secure(folder)) == READINGS


async def test_a_client_that_the_server_does_not_trust_is_told_the_cure(peer, folder):
    with pytest.raises(DeviceError, match="have the server trust this client's certificate"):
        await read_once(peer.url, **secure(folder, "other"))


@pytest.mark.parametrize("encrypted", [True, False])
async def test_a_user_logs_in_and_a_wrong_password_does_not(peer, folder, encrypted):
    files = secure(folder) if encrypted else {}
    assert await read_once(peer.url, username=USER, password=PASSWORD, **files) == READINGS
    with pytest.raises(DeviceError, match="check username and password"):
        await read_once(peer.url, username=USER, password="wrong", **files)


async def test_a_user_logs_in_with_a_trusted_certificate_only(peer, folder):
    def login(name):
        certificate, key = write_identity(folder, name)
        return read_once(peer.url, user_certificate=certificate, user_private_key=key, **secure(folder))

    assert await login("user") == READINGS
    with pytest.raises(DeviceError, match="user_certificate"):
        await login("other")


async def test_each_movement_of_a_valve_is_reported_once(peer, folder):
    driver = driver_for(
        peer.url, {"valve": "nsu=urn:plant:inkroom;s=Bypass"}, subscribe=True, **secure(folder)
    )
    await driver.connect()
    assert values(await driver.read()) == {"valve": 0}
    moves = []
    for position in (b"true", b"false", b"true"):
        peer.process.stdin.write(b"Bypass " + position + b"\n")
        before = len(moves)
        async with asyncio.timeout(60):
            while len(moves) == before:
                moves += [reading.value for reading in await driver.read() if reading.age]
    await driver.close()
    assert moves == [1, 0, 1]


async def test_browsing_follows_a_long_list_to_its_end(peer):
    nodes = await browse(OpcUaSettings(url=peer.url, security="none"), timeout=PATIENT)
    found = {node.id: node.value for node in nodes if node.path[:-1] == ("Many",)}
    assert found == {f"nsu=urn:plant:inkroom;s=Tag{n}": n for n in range(300)}


async def test_readings_resume_after_a_stall(peer):
    driver = driver_for(peer.url, NODES, timeout=2)
    await driver.connect()
    peer.process.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(DeviceError, match="no answer"):
            await driver.read()
        await driver.close()
    finally:
        peer.process.send_signal(signal.SIGCONT)
    await driver.connect()
    assert await driver.read() == READINGS
    await driver.close()


async def test_readings_resume_after_a_restart_that_moves_the_namespace(folder):
    port = free_port()
    with serving(folder, port) as peer:
        driver = driver_for(peer.url, NODES, subscribe=True, **secure(folder))
        await driver.connect()
        assert await driver.read() == READINGS
        peer.process.kill()
    with pytest.raises(DeviceError):
        await driver.read()
    await driver.close()
    with serving(folder, port, padding=3):
        await driver.connect()
        assert await driver.read() == READINGS
        await driver.close()
