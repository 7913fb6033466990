import asyncio
import hashlib

import pytest

from pressledger.drivers.opcua.certificates import read_certificate, uri_of
from pressledger.service.plant.drivers import bind
from pressledger.service.plant.load import load_plant
from support.cli import attempt, run
from support.opcua import values

PLANT = """
[site]
id = "riverside"
name = "Riverside"
timezone = "UTC"

[devices.ink_room]
driver = "opcua"
url = "{url}"
timeout = "20 s"
interval = "1 min"
application_uri = "urn:riverside:edge"
certificate = "pki/client.der"
private_key = "pki/client.key"
server_certificate = "pki/server.pem"

[devices.open_plc]
driver = "opcua"
url = "{url}"
security = "none"

[points.temp]
kind = "analog"
unit = "degF"
device = "ink_room"
node = "{node}"
"""


@pytest.fixture
def config(plc, tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT.format(url=plc.url, node=plc.add("temp", 68.0)))
    return path


def digest(plc, algorithm="sha256"):
    return hashlib.new(algorithm, plc.certificate.read_bytes()).digest()


async def poll(config):
    driver = bind(load_plant(config), "ink_room").build()
    try:
        await driver.connect()
        return values(await driver.read())
    finally:
        await driver.close()


def test_make_and_trust_are_all_that_a_secure_device_needs(plc, config):
    run(config, "certificate", "make", "ink_room")
    before = run(config, "certificate", "show", "ink_room")
    assert digest(plc).hex(":").upper() in before
    assert "not trusted" in before
    run(config, "certificate", "trust", "ink_room", "--fingerprint", digest(plc).hex())
    assert "It is trusted" in run(config, "certificate", "show", "ink_room")
    assert asyncio.run(poll(config)) == {"temp": 68.0}


def test_the_certificate_has_the_configured_uri_and_its_key_is_private(config, tmp_path):
    run(config, "certificate", "make", "ink_room")
    assert uri_of(read_certificate(tmp_path / "pki/client.der")) == "urn:riverside:edge"
    modes = {path.name: path.stat().st_mode & 0o777 for path in (tmp_path / "pki").iterdir()}
    assert modes == {"client.der": 0o644, "client.key": 0o600}


def test_a_key_is_replaced_only_on_request(config, tmp_path):
    run(config, "certificate", "make", "ink_room")
    key = tmp_path / "pki/client.key"
    first = key.read_bytes()
    refused = attempt(config, "certificate", "make", "ink_room")
    assert (refused.status, key.read_bytes()) == (2, first)
    assert "--replace" in refused.err
    run(config, "certificate", "make", "ink_room", "--replace")
    assert key.read_bytes() != first


@pytest.mark.parametrize(
    ("flags", "answer", "status"),
    [
        ([], "y\n", 0),
        ([], "n\n", 1),
        ([], "\n", 1),
        ([], "", 1),
        (["--fingerprint", "ab" * 32], "y\n", 1),
        (["--fingerprint", ""], "y\n", 2),
    ],
)
def test_a_server_is_trusted_only_on_a_persons_word(config, tmp_path, flags, answer, status):
    assert attempt(config, "certificate", "trust", "ink_room", *flags, input=answer).status == status
    assert (tmp_path / "pki/server.pem").exists() == (status == 0)


def test_the_thumbprint_on_a_servers_screen_will_do(plc, config):
    thumbprint = digest(plc, "sha1").hex(" ")
    assert "Trusted" in run(config, "certificate", "trust", "ink_room", "--fingerprint", thumbprint)


@pytest.mark.parametrize(("device", "cure"), [("ink_rom", "did you mean 'ink_room'"), ("open_plc", "remove")])
def test_the_wrong_device_names_the_cure(config, device, cure):
    done = attempt(config, "certificate", "make", device)
    assert done.status == 2
    assert cure in done.err


def test_a_server_that_is_down_is_a_plain_failure(plc, config):
    plc.do(plc.line.cut())
    done = attempt(config, "certificate", "trust", "ink_room")
    assert done.status == 1
    assert "Connection refused" in done.err
