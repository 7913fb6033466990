"""Logins, TLS, MQTT versions, and brokers that are not well."""

import random

import pytest
from pydantic import ValidationError

from pressledger.service.plant.upstream import Upstream
from pressledger.service.upstream.messages import queue_balance
from support.mosquitto import Mosquitto
from support.mqtt import Relay, amqtt_broker, balance, certificate, serving
from support.peers import until

ACCEPTED = bytes([0x20, 3, 0, 0, 0])


@pytest.fixture
def attempt(store, uplink_to):
    """Tries to send a balance. Gives the problem, or None once the balance has gone."""

    async def send(url, **settings):
        queue_balance(store, balance(), 1)
        async with uplink_to(url, **settings) as uplink:
            await until(lambda: uplink.health.problem or not store.outbox.backlog().depth)
            assert store.outbox.backlog().depth == bool(uplink.health.problem)
            return uplink.health.problem

    return send


@pytest.fixture
def authority(tmp_path):
    return certificate(tmp_path, "authority")


def with_tls(folder, authority, *settings, address="127.0.0.1"):
    own = certificate(folder, "broker", issuer=authority, address=address)
    broker = Mosquitto(
        folder,
        settings=[f"cafile {authority.file}", f"certfile {own.file}", f"keyfile {own.key_file}", *settings],
    )
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    return broker


async def test_a_password_logs_in_and_never_reaches_the_log(tmp_path, attempt, logged):
    with Mosquitto(tmp_path, users={"riverside": "open-sesame"}) as broker:
        assert "check the username" in await attempt(broker.url)
        assert "check the username" in await attempt(broker.url, username="riverside", password="shut-sesame")
        assert await attempt(broker.url, username="riverside", password="open-sesame") is None
    assert len(logged()) == 3
    assert "sesame" not in "".join(logged())


async def test_tls_trusts_only_the_named_authority(tmp_path, authority, attempt):
    with with_tls(tmp_path, authority) as broker:
        assert "check the CA file" in await attempt(broker.url)
        assert "check the CA file" in await attempt(broker.url, ca=certificate(tmp_path, "other").file)
        assert "check mqtt or mqtts" in await attempt(broker.url.replace("mqtts:", "mqtt:"))
        assert await attempt(broker.url, ca=authority.file) is None


async def test_tls_refuses_a_certificate_made_for_another_host(tmp_path, authority, attempt):
    with with_tls(tmp_path, authority, address="127.0.0.2") as broker:
        assert "mismatch" in await attempt(broker.url, ca=authority.file)


async def test_a_client_certificate_logs_in(tmp_path, authority, attempt):
    own = certificate(tmp_path, "riverside", issuer=authority)
    with with_tls(tmp_path, authority, "require_certificate true") as broker:
        assert "client certificate" in await attempt(broker.url, ca=authority.file)
        assert (
            await attempt(broker.url, ca=authority.file, certificate=own.file, private_key=own.key_file)
            is None
        )


async def test_a_certificate_file_that_cannot_be_used_is_named(tmp_path, authority, attempt, broker):
    url = broker.url.replace("mqtt:", "mqtts:")
    assert "absent.pem: No such file" in await attempt(url, ca=tmp_path / "absent.pem")
    other = certificate(tmp_path, "other")
    assert "other.key: not usable" in await attempt(
        url, certificate=authority.file, private_key=other.key_file
    )


async def test_a_broker_with_only_3_1_1_works_and_the_log_says_what_that_costs(attempt, logged):
    async with amqtt_broker() as url:
        assert await attempt(url) is None
        assert "3.1.1, which cannot report a refused message" in logged()[0]
        assert await attempt(url, protocol="3.1.1", username="riverside") is None


async def test_version_5_can_be_insisted_on(attempt):
    async def old(reader, writer):
        await reader.read(999)
        writer.write(bytes([0x20, 2, 0, 1]))  # CONNACK of 3.1.1: unacceptable protocol version

    async with serving(old) as url:
        assert "does not speak MQTT 5" in await attempt(url, protocol="5")


async def test_a_silent_spell_never_leads_to_a_version_that_hides_refusals(tmp_path, store, uplink_to, clock):
    queue_balance(store, balance(), 1)
    with Mosquitto(tmp_path, acl="topic pressledger/+/status\n") as broker:
        relay = Relay(broker.port)
        relay.swallows = {"requests"}
        async with serving(relay) as url, uplink_to(url) as uplink:
            await until(lambda: relay.swallowed)
            relay.swallows = set()
            clock.impatient = True
            await until(lambda: uplink.health.refused)
    assert store.outbox.backlog().depth == 1


@pytest.mark.parametrize("after_accepting", [False, True])
async def test_garbage_from_the_broker_is_an_outage_and_loses_nothing(
    store, uplink_to, clock, logged, after_accepting
):
    noise = random.Random(8)

    async def babble(reader, writer):
        await reader.read(999)
        if after_accepting:
            writer.write(ACCEPTED)
            await reader.read(999)
        body = noise.randbytes(noise.randrange(12))
        writer.write(bytes([noise.randrange(16) << 4, len(body)]) + body)

    queue_balance(store, balance(), 1)
    async with serving(babble) as url, uplink_to(url, protocol="5") as uplink:
        await clock.pass_time(80)
        assert (uplink.health.connected, bool(uplink.health.problem)) == (False, True)
    assert store.outbox.backlog().depth == 1
    assert ["out of reach" in line for line in logged() if "stay queued" not in line] == [True]


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"url": "http://broker"}, "write mqtt://host:1883"),
        ({"url": "mqtt://"}, "write mqtt://host:1883"),
        ({"url": "mqtt://broker:99999"}, "write mqtt://host:1883"),
        ({"url": "mqtt://broker..example"}, "write mqtt://host:1883"),
        ({"url": "mqtt://broker/topic"}, "write mqtt://host:1883"),
        ({"url": "mqtt://riverside:secret@broker"}, "does not belong in the URL"),
        ({"url": "mqtt://broker", "ca": "ca.pem"}, "begin the URL with mqtts://"),
        ({"url": "mqtts://broker", "private_key": "site.key"}, "needs its certificate"),
    ],
)
def test_bad_settings_get_their_cure(settings, cure):
    with pytest.raises(ValidationError, match=cure):
        Upstream.model_validate(settings)


def test_the_port_follows_the_scheme():
    assert Upstream(url="mqtt://broker").address == ("broker", 1883, False)
    assert Upstream(url="mqtts://[::1]").address == ("::1", 8883, True)
