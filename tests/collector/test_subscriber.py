"""From a real broker into a real database."""

import os
from types import SimpleNamespace

import aiomqtt
import pytest

from pressledger.service.collector.subscriber import Subscriber
from pressledger.service.plant.upstream import Broker
from pressledger.service.upstream.messages import queue_balance, status_message
from support.cli import run_json
from support.clock import FakeClock
from support.mosquitto import Mosquitto
from support.mqtt import HurriedClock, amqtt_broker, balance, in_background
from support.peers import PRESSLEDGER, running, until, wait_for

on_sqlite = pytest.mark.parametrize("place", ["sqlite"], indirect=True)
on_postgresql = pytest.mark.parametrize("place", ["postgresql"], indirect=True)


@pytest.fixture
def collecting(database, caplog):
    caplog.set_level("INFO")

    def start(url, **settings):
        caplog.clear()
        return in_background(
            Subscriber(Broker(url=url, **settings), "office", database, HurriedClock()).run()
        )

    return start


@pytest.fixture
def revisions(sent):
    """Only the last is retained, so the others can come only through the collector's session."""
    return [sent(queue_balance, balance(), revision) for revision in (1, 2, 3)]


@on_sqlite
@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
async def test_what_is_sent_while_it_is_away_arrives_even_if_the_broker_restarts(
    broker, collecting, query, revisions, caplog, protocol
):
    async with collecting(broker.url, protocol=protocol):
        await until(lambda: "collecting from" in caplog.text)
    broker.publish(revisions)
    broker.stop()
    async with collecting(broker.url, protocol=protocol):
        await until(lambda: "out of reach" in caplog.text)
        broker.start()
        await until(lambda: len(query("SELECT id FROM revisions")) == 3)
    assert (caplog.text.count("out of reach"), caplog.text.count("is back")) == (1, 1)


@on_postgresql
@pytest.mark.parametrize("restarted", [False, True])
async def test_a_database_that_is_down_loses_nothing(
    broker, collecting, query, revisions, postgres, caplog, restarted
):
    def stored():
        return len(query("SELECT id FROM revisions"))

    async with collecting(broker.url) as task:
        await until(lambda: "collecting from" in caplog.text)
        postgres.stop()
        try:
            broker.publish(revisions)
            await until(lambda: "nothing can be stored" in caplog.text)
            if restarted:
                task.cancel()
                await until(task.done)
        finally:
            postgres.start()
        if not restarted:
            await until(lambda: stored() == 3 and "the database is back" in caplog.text)
            assert caplog.text.count("nothing can be stored") == 1
            return
    assert stored() == 0
    async with collecting(broker.url):
        await until(lambda: stored() == 3)


@on_sqlite
async def test_malformed_messages_are_acknowledged_and_do_not_dam_the_rest(
    broker, collecting, query, revisions, caplog
):
    junk = [SimpleNamespace(topic="pressledger/x/head", payload=b"%d" % n, retain=False) for n in range(250)]
    async with collecting(broker.url):
        await until(lambda: "collecting from" in caplog.text)
        broker.publish([*junk, *revisions])
        await until(lambda: query("SELECT id FROM balances WHERE revision = 3"))
    assert query("SELECT count(*) FROM set_aside") == [(250,)]


@on_sqlite
async def test_it_collects_from_a_broker_with_only_3_1_1(collecting, query, revisions, caplog):
    async with amqtt_broker() as url, collecting(url):
        await until(lambda: "collecting from" in caplog.text)
        async with aiomqtt.Client("127.0.0.1", Broker(url=url).address.port) as plant:
            await plant.publish(revisions[0].topic, revisions[0].payload, qos=1)
        assert await until(lambda: query("SELECT revision FROM balances")) == [(1,)]


@on_postgresql
def test_200_sites_reach_postgresql_through_a_kill_9(tmp_path, place, query, sent):
    """Every site has September to November; every tenth lacks October; every fourth restates November."""
    names = [f"site-{number:03}" for number in range(200)]
    before, after = [], []
    for number, site in enumerate(names):
        before.append(status_message(site, online=True, connected_at="2025-09-01T00:00:00Z"))
        before.append(sent(queue_balance, balance("2025-09", site=site), 1))
        if number % 10:
            after.append(sent(queue_balance, balance("2025-10", site=site), 1))
        after.append(sent(queue_balance, balance("2025-11", site=site, figures={"P": number}), 1))
        if number % 4 == 0:
            after.append(
                sent(queue_balance, balance("2025-11", site=site, status="exceeds", figures={"P": 17}), 2)
            )

    def stored():
        return query("SELECT count(*) FROM revisions")[0][0]

    with Mosquitto(tmp_path, users={"office": "sesame"}) as broker, (tmp_path / "log").open("w") as log:
        command = (PRESSLEDGER, "collect", "--broker", broker.url, "--username", "office")
        environment = os.environ | {
            "PRESSLEDGER_COLLECT_DATABASE": place,
            "PRESSLEDGER_COLLECT_PASSWORD": "sesame",
        }
        broker.publish(before)  # the collector has never run, so these reach it as retained messages
        with running(*command, env=environment, stderr=log) as collector:
            wait_for(lambda: stored() == 200)
            broker.publish(after)
            collector.kill()
        with running(*command, env=environment, stderr=log) as collector:
            wait_for(lambda: stored() == 200 + 180 + 200 + 50, timeout=120)
            collector.terminate()
            assert collector.wait() == 0
    assert "Traceback" not in (tmp_path / "log").read_text()

    listed = run_json("absent.toml", "sites", "--database", place, clock=FakeClock("2025-12-15T00:00"))
    assert [(row["site"], row["online"], row["status"], row["missing"]) for row in listed] == [
        (site, True, "complies" if number % 4 else "exceeds", [] if number % 10 else ["2025-10"])
        for number, site in enumerate(names)
    ]
    # 0 + 1 + … + 199, less the multiples of four, which became 17.
    assert query("SELECT sum(value) FROM figures WHERE period = '2025-11'") == [(19_900 - 4_900 + 50 * 17,)]
