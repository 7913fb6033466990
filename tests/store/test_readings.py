import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pressledger.drivers import Quality
from pressledger.service.plant.model import Series
from pressledger.service.rules.readings import Readings
from pressledger.service.store import batches, codec, columns, importing, spill
from pressledger.service.store.polls import Poll
from pressledger.service.store.verify import verify
from pressledger.service.times import DAY, EARLIEST, HOUR, LATEST, MINUTE
from support.record import BOTH, CHAMBER, T0, TOTAL, bits, imported, pairs, polls

ONE = (CHAMBER,)


@pytest.fixture(params=["unsealed", "sealed"])
def settle(request, store):
    return lambda: request.param == "sealed" and store.seal(LATEST)


def everything(store, series=CHAMBER):
    return store.readings.between(series, EARLIEST, LATEST)


def failed(time):
    return Poll(ONE, time, [math.nan], bytes([Quality.NO_RESPONSE]))


def test_every_column_comes_back_and_one_instant_keeps_its_order(store, settle):
    store.readings.append([Poll(BOTH, T0 + 5, [1.5, 9]), Poll(ONE, T0 + 5, [2.5], b"\3", [61], [T0 - 1])])
    store.readings.append([Poll(BOTH, T0 + 5, [-0.0, 9]), failed(T0 + 1)])
    settle()
    expected = Readings.of(
        [T0 + 1, T0 + 5, T0 + 5, T0 + 5],
        [math.nan, 1.5, 2.5, -0.0],
        [1, 0, 3, 0],
        code=[0, 0, 61, 0],
        source_time=[0, 0, T0 - 1, 0],
    )
    assert bits(everything(store)) == bits(expected)
    assert pairs(store.readings.latest(BOTH)["chamber"]) == [(T0 + 5, 0.0)]
    assert store.readings.newest_time() == T0 + 1


def test_a_range_has_its_start_and_not_its_end_nor_skipped_hours(store, settle):
    store.readings.append(polls(T0, 8, 30 * MINUTE))
    settle()
    found = store.readings.between(
        TOTAL, T0 + 30 * MINUTE, T0 + 210 * MINUTE, skip_hours=np.array([T0 + HOUR])
    )
    assert found.value.tolist() == [1, 4, 5, 6]


def test_neighbours_are_found_across_gaps_and_bad_readings(store, settle):
    store.readings.append(
        [Poll(ONE, T0, [1]), *(failed(T0 + n * DAY) for n in (1, 2)), Poll(ONE, T0 + 3 * DAY, [2])]
    )
    settle()
    before, after = store.readings.before, store.readings.after
    assert (before(CHAMBER, T0), before(CHAMBER, T0 + 1)) == (None, T0)
    assert (before(CHAMBER, T0 + 3 * DAY), before(CHAMBER, T0 + 3 * DAY, good=True)) == (T0 + 2 * DAY, T0)
    assert (after(CHAMBER, T0), after(CHAMBER, T0 + 1)) == (T0, T0 + DAY)
    assert after(CHAMBER, T0 + 1, good=True) == T0 + 3 * DAY
    assert after(CHAMBER, T0 + 3 * DAY + 1) is after(TOTAL, T0) is None


def test_a_long_run_of_bad_hours_is_passed_over_undecoded(store, monkeypatch):
    imported(store, CHAMBER, T0 + HOUR * np.arange(200), 1, [0] + [Quality.BAD] * 199)
    decoded, decode = [], codec.decode
    monkeypatch.setattr(codec, "decode", lambda blocks: decoded.extend(blocks) or decode(blocks))
    assert store.readings.before(CHAMBER, LATEST, good=True) == T0
    assert len(decoded) == 1


def test_a_changed_unit_is_converted_and_a_changed_kind_is_left_out(store, settle):
    celsius = Series("chamber", "analog", "degC")
    store.readings.append([Poll((celsius,), T0, [100]), Poll(ONE, T0 + 1, [32])])
    store.readings.append([Poll((Series("chamber", "analog", "inH2O"),), T0 + 2, [3])])
    store.readings.append([Poll((Series("chamber", "totalizer", "degF"),), T0 + 3, [4])])
    settle()
    assert everything(store).value.tolist() == [212, 32]
    assert everything(store, celsius).value.tolist() == pytest.approx([100, 0], abs=1e-9)
    assert pairs(store.readings.latest(ONE)["chamber"]) == [(T0 + 1, 32)]
    assert store.readings.before(CHAMBER, LATEST) == T0 + 1


def test_the_latest_reading_may_be_sealed_unsealed_or_imported(store):
    assert store.readings.latest(BOTH) == {}
    store.readings.append([Poll(BOTH, T0, [1, 2]), Poll(ONE, T0 + HOUR, [3])])
    for _ in range(2):
        latest = store.readings.latest(BOTH)
        assert (pairs(latest["chamber"]), pairs(latest["total"])) == ([(T0 + HOUR, 3)], [(T0, 2)])
        store.seal(T0 + HOUR)
    imported(store, CHAMBER, [T0 + DAY], [4])
    assert pairs(store.readings.latest(BOTH)["chamber"]) == [(T0 + DAY, 4)]


@pytest.mark.parametrize("every", [10_000, 30_000])
def test_outlines_are_of_good_hours_in_one_block_in_the_unit_asked_for(store, every):
    count = HOUR // every
    store.readings.append(polls(T0, 6 * count, every))
    store.readings.append([failed(T0 + HOUR + 1)])
    store.seal(T0 + 5 * HOUR)
    imported(store, CHAMBER, [T0 + 2 * HOUR + 1], [1])
    store.readings.append([Poll(ONE, T0 + 3 * HOUR + 1, [1])])
    found = store.readings.outlines(CHAMBER._replace(unit="degC"), T0, LATEST, minutes=True)
    assert found.hours["first_time"].tolist() == [T0, T0 + 4 * HOUR]
    assert found.hours["low"] == pytest.approx((1500 - 32) / 1.8)
    assert found.minutes[:, :59] == pytest.approx((1500.5 - 32) / 1.8)
    assert len(store.readings.outlines(CHAMBER, T0 + 1, T0 + 5 * HOUR - 1)) == 0


def test_late_polls_for_a_sealed_hour_make_another_block(store):
    for value in (1, 2):
        store.readings.append([Poll(ONE, T0, [value])])
        assert (store.seal(T0 + HOUR - 1), store.seal(T0 + HOUR)) == (0, 1)
    assert everything(store).value.tolist() == [1, 2]
    assert verify(store).faults == []


def test_hours_too_big_for_memory_and_for_one_block_lose_nothing(store, settle, monkeypatch):
    monkeypatch.setattr(columns, "_MOST_WAITING", 500)
    monkeypatch.setattr(spill, "_IN_MEMORY", 1500)
    monkeypatch.setattr(codec, "MOST_READINGS", 100)
    monkeypatch.setattr(batches, "_TRANSACTION_SIZE", 1)
    logged = [poll._replace(codes=[0, n]) if n % 3 else poll for n, poll in enumerate(polls(T0, 700))]
    for start in range(0, 700, 7):
        store.readings.append(logged[start : start + 7])
    settle()
    assert everything(store, TOTAL).value.tolist() == list(range(700))
    assert everything(store, TOTAL).code.tolist() == [n if n % 3 else 0 for n in range(700)]
    assert verify(store).faults == []


def test_a_snapshot_is_not_moved_by_logging_and_sealing(store):
    def go_on():
        store.readings.append([Poll(ONE, T0 + 1, [2])])
        return everything(store).value.tolist()

    store.readings.append([Poll(ONE, T0, [1])])
    with ThreadPoolExecutor(1) as other, store.reading():
        assert other.submit(go_on).result() == [1, 2]
        for _ in range(2):
            assert everything(store).value.tolist() == [1]
            assert pairs(store.readings.latest(ONE)["chamber"]) == [(T0, 1)]
            other.submit(store.seal, LATEST).result()


def test_what_was_read_in_a_transaction_that_failed_is_forgotten(store):
    with pytest.raises(KeyError), store.writing():
        store.readings.append([Poll(ONE, T0, [1])])
        assert len(everything(store)) == 1
        raise KeyError
    store.readings.append([Poll((TOTAL,), T0, [2])])
    assert (pairs(everything(store)), pairs(everything(store, TOTAL))) == ([], [(T0, 2)])


def test_logging_sealing_and_reading_at_once_never_lose_or_double_a_poll(store):
    done = threading.Event()

    def keep_on(job):
        while not done.wait(0.001):
            job()

    def read():
        values = everything(store, TOTAL).value.tolist()
        assert values == list(range(len(values)))

    with ThreadPoolExecutor() as pool:
        jobs = [pool.submit(keep_on, job) for job in (read, lambda: store.seal(LATEST))]
        try:
            for poll in polls(T0, 200, MINUTE):
                store.readings.append([poll])
        finally:
            done.set()
    assert [job.result() for job in jobs] == [None, None]
    assert len(everything(store)) == 200
    assert verify(store).faults == []


def test_an_import_fills_gaps_and_replaces_nothing(store, settle):
    store.readings.append(
        [Poll(ONE, T0, [1]), failed(T0 + 10), Poll(ONE, T0 + 20, [0], b"\3"), Poll(ONE, T0 + 30, [1])]
    )
    settle()
    offsets = [0, 5, 10, 20, 21, 89, 90, 90]
    batch = imported(store, CHAMBER, np.add(offsets, T0), [1, 2, 3, 4, 5, 1, 7, 8], max_age=60)
    assert (batch.added, batch.skipped, batch.conflicting) == (3, 5, 3)
    found = everything(store)
    assert pairs(found[found.imported]) == [(T0 + 10, 3), (T0 + 21, 5), (T0 + 90, 7)]
    assert found.imported[found.time == T0 + 10].tolist() == [False, True]
    record = store.journal.latest("readings_import")
    assert (record.start, record.end, record.body["by"]) == (T0 + 10, T0 + 91, "day engineer")


def test_splitting_shuffling_and_repeating_an_import_change_nothing(store, monkeypatch):
    monkeypatch.setattr(importing, "_MOST_WAITING", 1000)
    order = np.random.default_rng(1).permutation(300)
    times = T0 + 17 * MINUTE * order
    for piece in np.array_split(np.arange(300), 3):
        imported(store, TOTAL, times[piece], order[piece], max_age=HOUR)
    with store.readings.importing(by="", file="", digest="") as batch:
        for piece in np.array_split(np.arange(300), 20):
            batch.add(TOTAL, Readings.of(times[piece], order[piece]))
            batch.add(CHAMBER, Readings.of(times[piece], order[piece]))
    assert (batch.added, batch.skipped, batch.conflicting) == (300, 300, 0)
    assert everything(store).value.tolist() == everything(store, TOTAL).value.tolist() == list(range(300))


def test_a_dry_run_and_a_failed_import_leave_no_trace(store):
    assert imported(store, CHAMBER, [T0], [1], dry_run=True).added == 1
    with pytest.raises(KeyError), store.readings.importing(by="", file="", digest="") as batch:
        batch.add(CHAMBER, Readings.of([T0], [1]))
        raise KeyError
    assert (store.head().seq, len(everything(store))) == (0, 0)


def test_polls_are_logged_in_the_middle_of_an_import_which_is_not_yet_seen(store, monkeypatch):
    seen, encode = [], codec.encode

    def meanwhile():
        store.readings.append([Poll((TOTAL,), T0, [1])])
        seen.append(len(everything(store)))

    monkeypatch.setattr(batches, "_TRANSACTION_SIZE", 1)
    with ThreadPoolExecutor(1) as daemon:
        monkeypatch.setattr(
            codec, "encode", lambda *block: daemon.submit(meanwhile).result() or encode(*block)
        )
        imported(store, CHAMBER, T0 + HOUR * np.arange(3), 1)
    assert (seen, len(everything(store))) == ([0, 0, 0], 3)
