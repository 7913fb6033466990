import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from uuid import UUID

import pytest
from pydantic import ValidationError

from pressledger.drivers.opcua import OpcUaAddress, OpcUaSettings
from pressledger.drivers.opcua.nodes import NodeName
from pressledger.service.plant.drivers import bind
from pressledger.service.plant.load import load_plant

FOLDER = Path(files("pressledger.drivers.opcua"))
PLAIN = {"url": "opc.tcp://plc", "security": "none"}
FILES = {"url": "opc.tcp://plc", "certificate": "a", "private_key": "b", "server_certificate": "c"}


def test_the_sample_loads_with_its_files_beside_it():
    binding = bind(load_plant(FOLDER / "sample.toml"), "ink_room")
    assert binding.settings.certificate == FOLDER.resolve() / "certificates/client.der"
    assert [point for point, address in binding.points.items() if address.subscribe] == ["coater_bypass"]


@pytest.mark.parametrize("page", ["sample.toml", "README.md"])
def test_every_key_is_documented(page):
    text = (FOLDER / page).read_text()
    for key, field in (OpcUaSettings.model_fields | OpcUaAddress.model_fields).items():
        assert key in text
        assert field.description


def test_checking_settings_does_not_import_asyncua():
    code = "import sys, pressledger.drivers.opcua; sys.exit('asyncua' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_default_signs_and_encrypts():
    assert OpcUaSettings(**FILES).security == "sign-and-encrypt"


@pytest.mark.parametrize(
    ("given", "used"),
    [
        ("opc.tcp://plc", "opc.tcp://plc:4840"),
        ("opc.tcp://plc:49320/UA/Server", "opc.tcp://plc:49320/UA/Server"),
        ("opc.tcp://[::1]/x", "opc.tcp://[::1]:4840/x"),
    ],
)
def test_a_url_without_a_port_gets_the_usual_one(given, used):
    assert OpcUaSettings(url=given, security="none").url == used


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"url": "opc.tcp://plc"}, 'certificate make.*security = "none"'),
        (FILES | {"server_certificate": None}, 'needs server_certificate = "'),
        (FILES | {"private_key": "a"}, "three different files"),
        (FILES | {"security": "none"}, "does not use certificate"),
        (PLAIN | {"url": "tcp://plc:502"}, "write it like"),
        (PLAIN | {"url": "opc.tcp://plc:99999"}, "write it like"),
        (PLAIN | {"url": "opc.tcp://a..b"}, "write it like"),
        (PLAIN | {"url": "opc.tcp://me:hunter2@plc"}, "give it as username and password"),
        (PLAIN | {"application_uri": "edge box"}, "write it like"),
        (PLAIN | {"password": "hunter2"}, "needs a username"),
        (PLAIN | {"user_certificate": "u"}, "go together"),
        (PLAIN | {"username": "me", "user_certificate": "u", "user_private_key": "k"}, "keep one"),
    ],
)
def test_bad_settings_name_the_cure_and_no_secret(keys, cure):
    with pytest.raises(ValidationError, match=cure) as raised:
        OpcUaSettings(**keys)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("text", "namespace", "identifier"),
    [
        ("i=2258", 0, 2258),
        ("ns=2;i=7", 2, 7),
        ('ns=3;s="DB1"."a;b=c"', 3, '"DB1"."a;b=c"'),
        ("nsu=http://x/UA/?a=1%3B2;s=7", "http://x/UA/?a=1;2", "7"),
        ("ns=1;g=00000000-0000-0000-0000-000000000009", 1, UUID(int=9)),
        ("ns=1;b=AAH/", 1, b"\x00\x01\xff"),
    ],
)
def test_node_ids_are_read_and_written_alike(text, namespace, identifier):
    assert NodeName.parse(text) == (namespace, identifier)
    assert str(NodeName.parse(text)) == text


@pytest.mark.parametrize(
    ("node", "cure"),
    [
        ("Yellow.Total", "write it like"),
        ("ns=2;s=", "write it like"),
        ("ns=urn:x;s=A", "write it like"),
        ("ns=70000;i=1", "at most 65535"),
        ("ns=2;i=Total", "write s=Total"),
        ("ns=2;i=4294967296", "up to 4294967295"),
        ("ns=2;g=7", "a GUID"),
        ("ns=2;b=?", "base64"),
        pytest.param("s=" + "x" * 5000, "at most 4096", id="too long"),
    ],
)
def test_a_bad_node_id_names_the_cure(node, cure):
    with pytest.raises(ValidationError, match=cure):
        OpcUaAddress(node=node)
