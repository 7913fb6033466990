"""A store written by release 1.0. It is never written again: every later release must open it whole."""

import datetime as dt
import math
import shutil
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from pressledger.service.plant.model import Series
from pressledger.service.rules import entries
from pressledger.service.rules.readings import Readings
from pressledger.service.store import Store
from pressledger.service.store.outbox import Message
from pressledger.service.store.verify import verify
from pressledger.service.times import EARLIEST, HOUR, LATEST, MINUTE
from support.record import CHAMBER, T0, TOTAL, bits

FIXTURE = Path(__file__).parents[1] / "fixtures" / "store-1"
HEAD = (21, "f338ef6e9dd9928b482003de0fd5dca1c27344f7cf3b9c1b7a226d319e831394")
N = np.arange(20)
# A point for each form that a block's values can take.
FORMS = {
    "bits": (N + 1) / 7,
    "bits32": ((N + 1) / 7).astype(np.float32),
    "scaled": (N + 1) * 0.1,
    "decimal32": ((N + 1) / 10).astype(np.float32),
    "table": (N % 2 + 1) / 7,
    "corrected": (N + 1) * 0.1 + 0.2,
}


@pytest.fixture(params=["as it was left", "sealed by this release"])
def old(request, tmp_path, clock):
    with Store.open(shutil.copytree(FIXTURE, tmp_path / "old"), clock) as store:
        if request.param != "as it was left":
            store.seal(LATEST)
        yield store


def test_its_chain_holds(old):
    verdict = verify(old, published=HEAD)
    assert verdict.faults == []
    assert [pruning.body["readings"] for pruning in verdict.prunings] == [1]


def test_its_imported_sealed_and_unsealed_readings_are_there_and_no_pruned_or_staged_one(old):
    expected = [
        Readings.of([T0 - HOUR], [1499.5], imported=True),
        Readings.of(T0 + 10_000 * np.arange(360), [1500, 1501] * 180),
        Readings.of([T0 + HOUR, T0 + HOUR], [math.nan, 1502], [1, 0]),
        Readings.of([T0 + 2 * HOUR], [1472]),  # logged as 800 °C
    ]
    assert bits(old.readings.between(CHAMBER, EARLIEST, LATEST)) == bits(Readings.merge(expected))
    total = Readings.of([T0 + HOUR] * 2, [3276.7, 360], [3, 0], code=[61, 0])
    assert bits(old.readings.between(TOTAL, T0 + HOUR, LATEST)) == bits(total)
    running = Readings.of([T0 + 2 * HOUR], [1], 4, code=0x40000000, source_time=T0)
    assert bits(old.readings.latest([Series("running", "state", "")])["running"]) == bits(running)
    assert old.readings.newest_time() == T0 + 2 * HOUR


def test_every_form_of_block_is_read_bit_for_bit(old):
    source_times = {"bits": T0 + 1000 * N, "bits32": T0 - 5}
    for point, values in FORMS.items():
        expected = Readings.of(T0 + 1000 * N + N * N, values, source_time=source_times.get(point, 0))
        assert bits(old.readings.between(Series(point, "analog", "degC"), T0, LATEST)) == bits(expected)


def test_its_outlines_and_minute_values_are_there(old):
    total = old.readings.outlines(TOTAL, T0, LATEST, minutes=True)
    assert total.hours.tolist() == [(T0, T0 + HOUR - 10_000, 10_000, 0, 359, 0, 359, 1 / (10_000 + MINUTE))]
    assert total.minutes[0].tolist() == [6 * minute + 2.5 for minute in range(59)] + [356]
    assert old.readings.outlines(CHAMBER, T0, LATEST, minutes=True).minutes[0, 0] == 1500.5


def test_its_entries_records_and_messages_are_there(old):
    span = {"start": T0, "end": T0 + HOUR}
    found = old.entries.find(entries.Fact, voided=True)
    assert [entry.fact for entry in found] == [
        entries.Material(
            name="Yellow", voc=Decimal("0.62"), haps={"toluene": Decimal("0.5")}, densities=(0.9,)
        ),
        entries.Usage(
            date=dt.date(2026, 1, 15), material="Yellow", use="coating", amount=12.5, unit="kg", press="p1"
        ),
        entries.MeterChange(point="total", time=T0, old=9, new=0, unit="gal"),
        entries.Acceptance(source="gravure", code="meter_reset", subject="total", **span),
        entries.Downtime(point="chamber", cause="calibration", **span),
        entries.ExcursionCause(
            subject="rto", parameter="temperature", point="chamber", cause="process", **span
        ),
        entries.Stop(press="p1", **span),
        entries.Void(entry=20, **span),
    ]
    assert (found[0].by, found[0].why, found[0].origin) == (
        "day engineer",
        "example",
        "entry 14, a.csv row 2",
    )
    assert old.entries.find(entries.Stop) == []
    assert old.journal.latest("example", "key").body == {"text": "é"}
    assert old.outbox.oldest(9)[0].message == Message("one", "pressledger/riverside/head", b"{}", retain=True)
    assert old.notes.get("note") == [1]
