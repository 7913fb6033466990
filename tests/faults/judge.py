"""What must hold whatever has happened. The right answers come from the simulator and the witness."""

import math
from collections import Counter

import numpy as np
import pytest

from pressledger.drivers import Quality
from pressledger.service.compliance.revisions import KIND, Revision
from pressledger.service.store.verify import verify
from pressledger.service.times import EARLIEST, LATEST, MINUTE, SECOND
from pressledger.simulators.plant import METERS


def polled(box, store):
    """Each polled reading in the record: its point, time and value, and its quality."""
    for point in box.points:
        readings = store.readings.between(box.plant.series(point), EARLIEST, LATEST)
        readings = readings[~readings.imported]
        for time, value, quality in zip(
            *(c.tolist() for c in (readings.time, readings.value, readings.quality)), strict=True
        ):
            yield (point, time, None if math.isnan(value) else value), quality


def lost(box, lives=None):
    """What was taken and is not in the record, which must be intact and hold nothing else, or twice."""
    with box.copy_of_store() as store:
        assert verify(store).faults == []
        stored = Counter(reading for reading, _ in polled(box, store))
    missing = []
    for taken in (taken for life in lives or box.lives for taken in life.taken):
        if stored[taken[:3]]:
            stored[taken[:3]] -= 1
        else:
            missing.append(taken)
    assert not +stored, "stored twice, or never read"
    return missing


def counted(box):
    """The readings that count, as they were taken."""
    with box.store() as store:
        good = {reading for reading, quality in polled(box, store) if quality == Quality.GOOD}
    return [taken for life in box.lives for taken in life.taken if taken[:3] in good]


def assert_true(box, readings):
    """Each good one is what its own instrument showed at some time in the two minutes before."""
    model, checked = box.simulator.model, set()
    for taken in readings:
        if taken.quality or (key := (taken.point, taken.value, taken.time // MINUTE)) in checked:
            continue
        checked.add(key)
        shown = model.values(taken.point, taken.time - SECOND * np.arange(120))
        if taken.point in METERS:
            assert shown.min() - 1e-6 <= taken.value <= shown.max() + 1e-6, taken
        else:
            assert np.isclose(shown, taken.value, rtol=1e-6, atol=1e-9).any(), taken
    assert checked


def assert_true_balance(box, balance, start, end, extra_kg=0):
    """The allowance is the last digit of the coarsest meter at each end, and temperatures read seldom."""
    truth = box.simulator.model.truth(start, end)
    assert balance["status"] != "incomplete", balance["flags"]
    assert balance["figures"]["Mt"] == pytest.approx(truth.voc_kg + extra_kg, abs=0.25, rel=2e-4)
    assert balance["figures"]["Mr"] == pytest.approx(truth.recovered_kg, abs=0.25, rel=4e-4)


def revisions(box):
    return [Revision.of(record) for record in box.journal(KIND)]


def published(seen, source, period):
    return seen.payloads(f"pressledger/simulated/balance/{source}/{period}")


def alarm_changes(seen, alarm):
    changes = {each["seq"]: each for each in seen.payloads("pressledger/simulated/alarm")}
    return [each["change"] for each in changes.values() if each["alarm"] == alarm]


def all_delivered(box, seen):
    """Whether the broker has had every revision, each under one id, and never one after a later one."""
    for (source, period), last in {(r.balance.source, r.balance.period): r for r in revisions(box)}.items():
        payloads = published(seen, source, period)
        numbers = [payload["revision"] for payload in payloads]
        assert numbers == sorted(numbers)
        assert len({payload["id"] for payload in payloads}) == len(set(numbers))
        if set(numbers) != set(range(1, last.revision + 1)):
            return False
    return True
