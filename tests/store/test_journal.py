import datetime as dt
from decimal import Decimal

import pytest

from pressledger.service.rules.entries import Entry, Fact, Material, Stop, TimedFact, Usage, Void
from pressledger.service.store.outbox import Message
from support.clock import at


def entry(fact):
    return Entry(fact=fact, at=1, by="day engineer")


def test_records_are_found_by_kind_key_span_and_order(store):
    def found(*args, **options):
        return [record.seq for record in store.journal.find("alarm", *args, **options)]

    for key, start, end in (("a", 0, 10), ("b", 10, 20), ("a", 20, 20)):
        store.journal.append("alarm", key, {"n": start}, start=start, end=end)
    store.journal.append("other", "a", {})
    assert (found(), found("a"), found(after=1)) == ([1, 2, 3], [1, 3], [2, 3])
    assert (found(start=10, end=20), found(start=9, end=11), found("a", start=20)) == ([2], [1, 2], [3])
    assert found(limit=2, newest_first=True) == [3, 2]
    assert {key: record.seq for key, record in store.journal.latest_by_key("alarm").items()} == {
        "a": 3,
        "b": 2,
    }
    assert (store.journal.latest("alarm", "b").body, store.journal.latest("none")) == ({"n": 10}, None)


def test_a_failed_step_inside_a_transaction_is_undone_alone(store):
    with store.writing():
        store.journal.append("kept", "", {})
        with pytest.raises(KeyError), store.writing():
            store.journal.append("undone", "", {})
            raise KeyError
    assert (store.head().seq, store.journal.find("undone")) == (1, [])


def test_entries_come_back_as_they_were_and_by_their_span(store):
    ink = Material(name="Jaune é", voc=Decimal("0.620"), haps={"toluene": Decimal("0.5")}, densities=(0.9,))
    usage = Usage(date=dt.date(2026, 1, 5), material="ink", use="coating", amount=0.1, unit="kg")
    added = store.entries.add([entry(ink), entry(usage)])
    assert [(one.id, one.fact) for one in added] == [(1, ink), (2, usage)]
    assert store.entries.find(Fact) == added
    assert str(store.entries.get(1).fact.voc) == "0.620"
    assert store.entries.find(Usage, at("2026-01-05"), at("2026-01-06")) == added[1:]
    assert store.entries.find(Usage, at("2026-02-01")) == []
    assert store.entries.get(3) is store.entries.get(2**70) is None


def test_a_void_withdraws_an_entry_until_it_is_voided_itself(store):
    [stop] = store.entries.add([entry(Stop(press="p1", start=0, end=9))])
    [void] = store.entries.add([entry(Void(entry=stop.id, start=0, end=9))])
    assert (store.entries.find(Stop), store.entries.find(TimedFact)) == ([], [void])
    assert store.entries.find(Stop, voided=True) == [stop]
    store.entries.add([entry(Void(entry=void.id, start=0, end=9))])
    assert store.entries.find(Stop) == [stop]


def test_an_entry_that_could_not_be_read_back_keeps_its_whole_list_out(store):
    bad = Usage(date=dt.date(2026, 1, 5), material="ink", use="coating", amount=float("nan"), unit="kg")
    with pytest.raises(ValueError):
        store.entries.add([entry(Material(name="ink")), entry(bad)])
    assert store.entries.find(Fact) == []


def test_the_outbox_keeps_order_drops_only_the_droppable_and_never_reuses_a_seq(store, clock):
    for name in "abacd":
        store.outbox.put(Message(name, "topic", b"\0", droppable=name != "a"))
    assert store.outbox.trim_droppable(1) == 2
    first, last = store.outbox.oldest(9)
    assert (first.message, last.message.id) == (Message("a", "topic", b"\0"), "d")
    assert store.outbox.backlog() == (2, clock.now())
    store.outbox.remove([first.seq, last.seq])
    assert store.outbox.backlog() == (0, None)
    store.outbox.put(Message("e", "topic", b""))
    assert [queued.message.id for queued in store.outbox.oldest(9, after=last.seq)] == ["e"]


def test_notes_are_overwritten_and_stay_out_of_the_chain(store):
    store.notes.set("a", 1)
    store.notes.set("a", {"b": [2]})
    assert (store.notes.get("a"), store.notes.get("b"), store.head().seq) == ({"b": [2]}, None, 0)
