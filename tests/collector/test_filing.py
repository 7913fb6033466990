"""What the tables hold, on both databases."""

import json
import random
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy import delete, select

from pressledger.service.collector import tables
from pressledger.service.upstream.messages import queue_balance, queue_excursion, queue_head, status_message
from support.mqtt import balance, excursion

TOPIC = "pressledger/riverside/balance/gravure/2025-11"


def contents(database):
    with database.reading() as connection:
        return {
            name: set(connection.execute(select(table))) for name, table in tables.metadata.tables.items()
        }


def empty(database):
    with database.writing() as connection:
        for table in set(tables.metadata.tables.values()) - {tables.schema}:
            connection.execute(delete(table))


def test_the_latest_revision_stands_and_every_revision_is_kept(collect, query, sent):
    first = sent(queue_balance, balance(), 1)
    collect(sent(queue_balance, balance(status="exceeds", figures={"P": 16.5, "Pe": None}), 2), first)
    assert query("SELECT site, source, period, revision, status, conflict FROM balances") == [
        ("riverside", "gravure", "2025-11", 2, "exceeds", False)
    ]
    assert query("SELECT name, value FROM figures ORDER BY name") == [("P", 16.5), ("Pe", None)]
    [(payload,), _] = query("SELECT payload FROM revisions ORDER BY revision")
    assert json.loads(payload) == json.loads(first.payload)


def test_two_payloads_for_one_revision_are_both_kept_even_under_one_id(collect, query, sent):
    collect(sent(queue_balance, balance(), 1), sent(queue_balance, balance(), 1, status="exceeds"))
    assert query("SELECT status, conflict FROM revisions ORDER BY status") == [
        ("complies", True),
        ("exceeds", True),
    ]
    assert query("SELECT revision, conflict FROM balances") == [(1, True)]
    collect(sent(queue_balance, balance(), 2))
    assert query("SELECT revision, conflict FROM balances") == [(2, False)]


def test_the_same_json_spelt_another_way_is_a_repeat(collect, query, sent):
    message = sent(queue_balance, balance(), 1)
    respelt = json.dumps(dict(reversed(json.loads(message.payload).items())), indent=1).encode()
    collect(message, SimpleNamespace(topic=TOPIC, payload=respelt))
    assert query("SELECT conflict FROM revisions") == [(False,)]


def test_an_excursion_is_one_row_from_detection_to_withdrawal(collect, query, sent, database):
    collect(sent(queue_excursion, "riverside", excursion()))
    assert query("SELECT ongoing, withdrawn, limit_value, worst_value FROM excursions") == [
        (True, False, 1450, 1431.2)
    ]
    gone = excursion(revision=3, ongoing=False, withdrawn=True, start="2025-11-03T01:00:00-06:00")
    collect(
        *(sent(queue_excursion, "riverside", one) for one in (gone, excursion(revision=2, ongoing=False)))
    )
    assert query("SELECT revision, ongoing, withdrawn FROM excursions") == [(3, False, True)]
    with database.reading() as connection:
        starts = connection.scalars(select(tables.excursion_revisions.c.starts_at)).all()
    assert starts == [datetime(2025, 11, 3, 7, tzinfo=UTC)] * 3


def test_repeats_and_disorder_change_nothing(collect, sent, database):
    messages = [
        *(
            sent(queue_balance, balance(figures={"P": p}), revision)
            for revision, p in [(1, 9), (2, 8), (2, 7)]
        ),
        *(sent(queue_excursion, "riverside", excursion(revision=revision)) for revision in (1, 2)),
        *(sent(queue_head, "riverside", UTC, seq=seq) for seq in (5, 2**40)),
        status_message("riverside", online=True, connected_at="2025-11-03T08:00:00-06:00"),
        SimpleNamespace(topic=TOPIC, payload=b"{"),
    ]
    collect(*messages)
    expected = contents(database)
    assert all(expected.values())
    for seed in range(5):
        empty(database)
        collect(*random.Random(seed).sample(messages * 2, 2 * len(messages)))
        assert contents(database) == expected


def test_a_malformed_message_is_set_aside_with_its_reason_and_the_rest_are_stored(collect, query, sent):
    good = sent(queue_balance, balance(), 1)

    def altered(**changes):
        return json.dumps(json.loads(good.payload) | changes).encode()

    faults = [
        (b"", "not JSON"),
        (b"\xff\xfe{}", "not UTF-8"),
        (b"[]", "not a JSON object"),
        (b"[" * 200_000, "nested more than 32"),
        (altered(note=json.loads("[" * 40 + "]" * 40)), "nested more than 32"),
        (altered(note="x" * 2**22), "larger than 4 MiB"),
        (altered(status="a\0b"), "NUL"),
        (altered(figures={"\ud800": 1}), "surrogate"),
        (altered(figures={"P": float("nan")}), "not finite"),
        (good.payload.replace(b"860.0", b"1e999"), "not finite"),
        (good.payload.replace(b"860.0", b"9" * 100_000), "beyond 64 bits"),
        (altered(figures={"P": "14"}), "figures.P"),
        (altered(figures={"P": True}), "figures.P"),
        (altered(revision=2**31), "revision"),
        (altered(revision=0), "revision"),
        (altered(start="2025-11-01T00:00:00"), "with an offset"),
        (altered(end="9999-12-31T23:59:59-06:00"), "between 1900 and 2200"),
        (altered(end="2026-01-01T00:00:00-06:00"), "does not agree with start and end"),
        (altered(site="hilltop"), "another topic"),
        (altered(source="tape"), "another topic"),
        (altered(schema=2), "upgrade the collector"),
    ]
    collect(*(SimpleNamespace(topic=TOPIC, payload=payload) for payload, _ in faults), good)
    kept = {
        (bytes(payload), size): reason
        for payload, size, reason in query("SELECT payload, size, reason FROM set_aside")
    }
    assert len(kept) == len(faults)
    for payload, reason in faults:
        assert reason in kept[payload if len(payload) <= 2**22 else payload[: 2**16], len(payload)]
    assert query("SELECT site FROM revisions") == query("SELECT site FROM sites") == [("riverside",)]


def test_a_batch_that_fails_midway_stores_nothing(collect, query, sent):
    with pytest.raises(AttributeError):
        collect(sent(queue_balance, balance(), 1), SimpleNamespace(topic=TOPIC, payload="not bytes"))
    assert query("SELECT * FROM revisions") == []


ANY_TEXT = st.text(st.characters(exclude_categories=()), max_size=8)
ANY_TIME = st.datetimes().map(lambda when: f"{when.isoformat()}-23:59")
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | ANY_TEXT | ANY_TIME,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(ANY_TEXT, inner, max_size=3),
    max_leaves=4,
)


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_any_damaged_message_is_either_stored_or_set_aside(collect, query, sent, database, data):
    message = data.draw(
        st.sampled_from(
            [
                lambda: sent(queue_balance, balance(), 1),
                lambda: sent(queue_excursion, "riverside", excursion()),
                lambda: sent(queue_head, "riverside", UTC),
                lambda: status_message("riverside", online=True, connected_at="2025-11-03T08:00:00Z"),
            ]
        )
    )()
    if data.draw(st.integers(0, 3)):
        document = json.loads(message.payload)
        payload = json.dumps(
            document | {data.draw(st.sampled_from(sorted(document))): data.draw(ANY_JSON)}
        ).encode()
    else:
        cut = data.draw(st.integers(0, 120))
        payload = message.payload[:cut] + data.draw(st.binary(max_size=4)) + message.payload[cut + 1 :]
    empty(database)
    collect(SimpleNamespace(topic=message.topic, payload=payload))
    assert len(query("SELECT site FROM sites UNION ALL SELECT topic FROM set_aside")) == 1
