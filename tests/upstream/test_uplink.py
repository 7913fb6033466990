"""What leaves the outbox, when, and in what order."""

import asyncio
import random
import sys

import aiomqtt
import psutil

from pressledger.service.store import Store
from pressledger.service.store.errors import StoreError
from pressledger.service.upstream.messages import queue_alarm, queue_balance, queue_minutes
from pressledger.service.upstream.uplink import Health
from support.mosquitto import Mosquitto
from support.mqtt import Relay, alarm, balance, serving
from support.peers import running, until, wait_for
from support.schemas import validate

BALANCES, ALARMS, STATUS = "pressledger/+/balance/#", "pressledger/+/alarm", "pressledger/+/status"
NO_BALANCES = f"topic {ALARMS}\ntopic {STATUS}\n"
WELL = Health(connected=True, problem=None, refused=None)


def depth(store):
    return store.outbox.backlog().depth


def revisions(seen):
    return [payload["revision"] for payload in seen.payloads(BALANCES)]


async def test_messages_go_oldest_first_and_the_latest_balance_is_retained(store, broker, uplink_to):
    queue_balance(store, balance(), 1)
    queue_alarm(store, "riverside", alarm())
    queue_balance(store, balance(), 2)
    with broker.watch() as seen:
        async with uplink_to(broker.url) as uplink:
            await until(lambda: len(seen) == 4 and not depth(store))
            assert uplink.health == WELL
            assert [one.topic.split("/")[2] for one in seen] == ["status", "balance", "alarm", "balance"]
    assert all(validate(one.topic, one.payload) and one.qos == 1 for one in seen)
    with broker.watch(BALANCES) as later:
        assert await until(lambda: revisions(later)) == [2]


async def test_what_another_process_queues_is_seen_within_a_second(store, broker, uplink_to, clock):
    async with uplink_to(broker.url):
        await clock.pass_time(2)
        with Store.open(store.folder) as other:
            queue_balance(other, balance(), 1)
        await clock.pass_time(2)
        assert (depth(store), set(clock.pauses)) == (0, {1})


async def test_with_no_upstream_messages_wait(store, uplink_to):
    queue_balance(store, balance(), 1)
    async with uplink_to(None) as uplink:
        await asyncio.sleep(0)
        assert (uplink.health, depth(store)) == (Health(False, None, None), 1)


async def test_the_status_is_online_while_connected_and_the_will_follows(broker, uplink_to):
    with broker.watch() as seen:
        async with uplink_to(broker.url):
            await until(lambda: seen)
        await until(lambda: len(seen) == 2)
    assert [validate(one.topic, one.payload)["online"] for one in seen] == [True, False]
    with broker.watch() as later:
        assert (await until(later.payloads))[0]["online"] is False


async def test_aiomqtt_by_itself_takes_a_refusal_for_success(tmp_path):
    with Mosquitto(tmp_path, acl=NO_BALANCES) as broker, broker.watch() as seen:
        async with aiomqtt.Client("127.0.0.1", broker.port, protocol=aiomqtt.ProtocolVersion.V5) as client:
            await client.publish("pressledger/riverside/balance/gravure/2025-11", "{}", qos=1)
        async with aiomqtt.Client("127.0.0.1", broker.port) as client:
            await client.publish("pressledger/riverside/alarm", "{}", qos=1)
        await until(lambda: seen)
    assert [one.topic for one in seen] == ["pressledger/riverside/alarm"]


async def test_a_refused_topic_waits_in_order_while_others_go(tmp_path, store, uplink_to, clock, logged):
    with store.writing():
        for revision in range(1, 121):  # more than a page
            queue_balance(store, balance(), revision)
        queue_alarm(store, "riverside", alarm())
    with Mosquitto(tmp_path, acl=NO_BALANCES) as broker, broker.watch() as seen:
        async with uplink_to(broker.url) as uplink:
            await until(lambda: seen.payloads(ALARMS))
            await clock.pass_time(20)  # past a retry
            assert (depth(store), revisions(seen), uplink.health.connected) == (120, [], True)
            assert "balance/gravure/2025-11 (Not authorized)" in uplink.health.refused

            broker.set_acl("topic pressledger/#\n")
            queue_balance(store, balance(), 121)
            await until(lambda: len(revisions(seen)) == 121 and uplink.health == WELL)
    assert revisions(seen) == list(range(1, 122))
    assert [line.split(":")[0] for line in logged()[1:]] == [
        "messages stay queued",
        "the broker takes every message again",
    ]


async def test_a_long_row_of_refused_topics_does_not_starve_the_one_behind(tmp_path, store, uplink_to, clock):
    for number in range(30):
        queue_balance(store, balance(source=f"line{number}"), 1)
    queue_alarm(store, "riverside", alarm())
    with Mosquitto(tmp_path, acl=NO_BALANCES) as broker:
        async with uplink_to(broker.url) as uplink:
            await until(lambda: depth(store) == 30)
            assert "line0/2025-11 (Not authorized) and 29 more" in uplink.health.refused
            assert (uplink.health.problem, max(clock.pauses, default=1)) == (None, 1)


async def test_a_refused_status_shows_and_is_retried(tmp_path, store, uplink_to):
    queue_balance(store, balance(), 1)
    with Mosquitto(tmp_path, acl=f"topic {BALANCES}\n") as broker, broker.watch() as seen:
        async with uplink_to(broker.url) as uplink:
            await until(lambda: not depth(store))
            assert "riverside/status" in uplink.health.refused
            broker.set_acl("topic pressledger/#\n")
            await until(lambda: seen.payloads(STATUS) and uplink.health == WELL)


async def test_a_message_that_the_broker_hangs_up_on_does_not_block_the_rest(tmp_path, store, uplink_to):
    queue_balance(store, balance(note="x" * 5000), 1)
    queue_alarm(store, "riverside", alarm())
    with Mosquitto(tmp_path, settings=["max_packet_size 2000"]) as broker, broker.watch() as seen:
        async with uplink_to(broker.url) as uplink:
            await until(lambda: seen.payloads(ALARMS) and depth(store) == 1)
            assert "balance/gravure/2025-11 (each time it is sent" in uplink.health.refused


async def test_an_outage_backs_off_to_a_cap_and_is_two_lines(store, broker, uplink_to, clock, logged):
    broker.stop()
    queue_balance(store, balance(), 1)
    async with uplink_to(broker.url) as uplink:
        await clock.pass_time(9)
        assert clock.pauses[:9] == [1, 2, 4, 8, 16, 32, 60, 60, 60]
        assert (uplink.health.connected, depth(store)) == (False, 1)
        assert "Connection refused" in uplink.health.problem
        broker.start()
        await until(lambda: not depth(store))
        assert uplink.health == WELL
    assert [line.split(":")[0] for line in logged()] == [
        "the broker is out of reach, so messages wait",
        "the broker is back",
    ]


async def test_a_month_offline_loses_only_minutes_past_the_cap(store, broker, uplink_to):
    with store.writing():
        for hour in range(31 * 24):
            queue_alarm(store, "riverside", alarm(hour))
            queue_minutes(store, "riverside", hour * 3_600_000, {"chamber": hour}, cap=200)
        queue_balance(store, balance(), 1)
    with broker.watch() as seen:
        async with uplink_to(broker.url):
            await until(lambda: seen and "balance" in seen[-1].topic and not depth(store))
    assert [one["seq"] for one in seen.payloads(ALARMS)] == list(range(744))
    assert [one["values"]["chamber"] for one in seen.payloads("+/+/minutes")] == list(range(544, 744))


async def test_a_link_that_swallows_packets_loses_nothing_across_a_restart(store, broker, uplink_to, clock):
    relay = Relay(broker.port)
    with broker.watch(BALANCES) as seen:
        async with serving(relay) as url:
            async with uplink_to(url) as uplink:
                await until(lambda: uplink.health.connected)
                relay.swallows = {"requests", "answers"}
                queue_balance(store, balance(), 1)
                queue_balance(store, balance(), 2)
                ids = [row.message.id for row in store.outbox.oldest(9)]
                await until(lambda: b"balance" in relay.swallowed)
                clock.impatient = True
                await until(lambda: not uplink.health.connected)
                assert ("no answer" in uplink.health.problem, depth(store)) == (True, 2)
            relay.swallows = set()
            async with uplink_to(url):
                await until(lambda: len(seen) == 2 and not depth(store))
    assert [payload["id"] for payload in seen.payloads()] == ids


async def test_a_drop_ends_the_wait_for_an_answer_and_the_resend_is_the_same(store, broker, uplink_to):
    relay = Relay(broker.port)
    with broker.watch(BALANCES) as seen:
        async with serving(relay) as url, uplink_to(url) as uplink:
            await until(lambda: uplink.health.connected)
            relay.swallows = {"answers"}
            queue_balance(store, balance(), 1)
            await until(lambda: relay.swallowed)
            assert depth(store) == 1
            relay.swallows = set()
            relay.cut()  # and the clock never runs out of patience
            await until(lambda: len(seen) == 2 and not depth(store))
    assert seen[0].payload == seen[1].payload


async def test_a_store_that_fails_is_waited_for_and_nothing_goes_twice(
    store, broker, uplink_to, clock, monkeypatch
):
    def full(_seqs):
        raise StoreError("the disk is full")

    queue_balance(store, balance(), 1)
    queue_balance(store, balance(), 2)
    monkeypatch.setattr(store.outbox, "remove", full)
    with broker.watch() as seen:
        async with uplink_to(broker.url) as uplink:
            await clock.pass_time(3)
            assert uplink.health == Health(True, "the disk is full", None)
            monkeypatch.undo()
            await until(lambda: 2 in revisions(seen) and uplink.health == WELL)
    assert revisions(seen) == [1, 2]


async def test_failed_connections_leave_no_socket_or_task_behind(uplink_to, clock):
    async def refuse(reader, writer):
        await reader.read(999)
        writer.write(bytes([0x20, 3, 0, 0x88, 0]))  # CONNACK: server unavailable
        await reader.read()

    def held():
        return psutil.Process().num_fds() + len(asyncio.all_tasks())

    async with serving(refuse) as url, uplink_to(url):
        await clock.pass_time(3)
        before = held()
        await clock.pass_time(30)
        assert held() < before + 10


SENDER = """
import asyncio, sys
from pathlib import Path
from pressledger.service.clock import Clock
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.upstream.uplink import Uplink
site = {"id": "riverside", "name": "Riverside", "timezone": "UTC"}
plant = Plant.model_validate({"site": site, "upstream": {"url": sys.argv[2]}})
asyncio.run(Uplink(plant, Store.open(Path(sys.argv[1])), Clock()).run())
"""


def test_kill_9_loses_nothing_and_never_sends_an_older_revision_after_a_newer(store, broker):
    with store.writing():
        for revision in range(1, 401):
            queue_balance(store, balance(), revision)
    with broker.watch(BALANCES) as seen:
        for moment in [*sorted(random.Random(7).sample(range(1, 300), 2)), None]:
            with running(sys.executable, "-c", SENDER, store.folder, broker.url) as sender:
                wait_for(lambda moment=moment: len(seen) >= moment if moment else 400 in revisions(seen))
                sender.kill()
    arrived = revisions(seen)
    assert arrived == sorted(arrived)
    assert set(arrived) == set(range(1, 401))
    assert len({payload["id"] for payload in seen.payloads()}) == 400
