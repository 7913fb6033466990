from zoneinfo import ZoneInfo

import pytest
from jsonschema import ValidationError

from pressledger.service.upstream.messages import (
    queue_alarm,
    queue_balance,
    queue_excursion,
    queue_head,
    queue_minutes,
)
from support.clock import at
from support.mqtt import alarm, balance, excursion
from support.schemas import validate


def queued(store):
    """Each message, with its payload held to its schema."""
    return [
        (row.message, validate(row.message.topic, row.message.payload)) for row in store.outbox.oldest(99)
    ]


def test_a_balance_is_its_json_with_a_revision_and_an_id(store):
    queue_balance(store, balance(note="extra"), 2)
    [(message, payload)] = queued(store)
    assert (message.topic, message.retain) == ("pressledger/riverside/balance/gravure/2025-11", True)
    assert payload == balance(note="extra") | {"revision": 2, "schema": 1, "id": message.id}


def test_a_period_that_is_not_a_month_is_named_by_its_first_day(store):
    queue_balance(store, balance("2025-01-06", days=28), 1)
    assert queued(store)[0][0].topic == "pressledger/riverside/balance/gravure/2025-01-06"


def test_the_id_follows_the_content_and_nothing_else(store):
    queue_balance(store, balance(), 1)
    queue_balance(store, dict(reversed(balance().items())), 1)
    assert len(queued(store)) == 1
    queue_balance(store, balance(), 2)
    queue_balance(store, balance(status="exceeds"), 1)
    queue_balance(store, balance(site="hilltop"), 1)
    assert len({payload["id"] for _, payload in queued(store)}) == 4


def test_an_excursion_keeps_one_topic_through_its_life_with_no_wildcard_in_it(store):
    queue_excursion(store, "riverside", excursion())
    queue_excursion(
        store, "riverside", excursion(revision=2, ongoing=False, start="2025-11-03T01:00:00-06:00")
    )
    queue_excursion(store, "riverside", excursion(revision=3, ongoing=False, withdrawn=True))
    messages, payloads = zip(*queued(store), strict=True)
    assert {(message.topic, message.retain) for message in messages} == {
        ("pressledger/riverside/excursion/tape/rto/temperature/chamber/20251103T070000Z", True)
    }
    assert [(one["ongoing"], one["withdrawn"]) for one in payloads] == [
        (True, False),
        (False, False),
        (False, True),
    ]


def test_the_head_names_the_end_of_the_chain(store):
    store.journal.append("note", "first", {})
    queue_head(store, "riverside", ZoneInfo("America/Chicago"))
    [(message, payload)] = queued(store)
    assert message.topic == "pressledger/riverside/head"
    assert (payload["seq"], payload["digest"]) == (store.head().seq, store.head().digest)


def test_an_unknown_minute_value_is_null(store):
    queue_minutes(store, "riverside", at("2025-11-03T08:00"), {"a": 1.5, "b": float("nan"), "c": None}, 10)
    [(_, payload)] = queued(store)
    assert (payload["time"], payload["values"]) == (
        "2025-11-03T08:00:00+00:00",
        {"a": 1.5, "b": None, "c": None},
    )


def test_the_cap_drops_the_oldest_minutes_and_nothing_else(store):
    queue_alarm(store, "riverside", alarm())
    dropped = [queue_minutes(store, "riverside", minute * 60_000, {"a": minute}, 2) for minute in range(4)]
    assert dropped == [0, 0, 1, 1]
    assert [payload.get("values") for _, payload in queued(store)] == [None, {"a": 2}, {"a": 3}]


def test_a_message_is_undone_with_the_transaction_that_queued_it(store):
    with pytest.raises(ZeroDivisionError), store.writing():
        queue_balance(store, balance(), 1)
        raise ZeroDivisionError
    assert queued(store) == []


@pytest.mark.parametrize("wrong", [{"status": "fine"}, {"figures": {"P": "14"}}, {"start": "2025-11-01"}])
def test_the_schema_refuses_a_wrong_balance(store, wrong):
    queue_balance(store, balance(**wrong), 1)
    with pytest.raises(ValidationError):
        queued(store)
