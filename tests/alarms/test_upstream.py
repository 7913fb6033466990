"""What goes to the outbox: excursions as they come, change and go, and minute values."""

import pytest

from pressledger.drivers import Quality
from pressledger.service.compliance.dispatch import dispatch_excursions
from pressledger.service.compliance.history import History
from pressledger.service.compliance.minutes import queue_minute_values
from pressledger.service.times import HOUR, iso
from support.clock import at


def dispatched(line):
    """What this call adds to the outbox."""
    before = len(line.queued("excursion"))
    dispatch_excursions(History(line.live.plant, line.live.store, line.clock.now()))
    return line.queued("excursion")[before:]


def brief(sent):
    return [(e["start"][5:16], e["revision"], e["ongoing"], e["withdrawn"], e["minutes"]) for e in sent]


def imported(line, start, hours, value):
    times = [iso(time, line.live.plant.zone) for time in range(at(start), at(start) + hours * HOUR, 60_000)]
    rows = (f"{time},{row}" for time in times for row in (f"chamber,{value}", f"running,{int(value > 400)}"))
    line.load("readings", "\n".join(("time,point,value", *rows)))


@pytest.fixture
def detected(line):
    """At 15:58, with 58 minutes at 1,300 °F."""
    line.skip(180)
    line.skip(57, chamber=1300)
    assert dispatched(line) == []
    line.skip(1)
    line.look(periods=True)
    assert brief(line.queued("excursion")) == [("01-15T12:58", 1, True, False, 180)]
    return line


def test_it_is_sent_when_detected_ended_and_explained_and_not_while_it_grows(detected):
    detected.skip(122, chamber=1520)
    assert dispatched(detected) == []
    detected.skip(1)
    detected.look(periods=True)
    assert brief(detected.queued("excursion")[1:]) == [("01-15T12:58", 2, False, False, 302)]

    detected.skip(600)
    assert dispatched(detected) == []
    detected.enter("cause", "rto", "--at", "2026-01-15T15:30", "--cause", "control_equipment")
    [explained] = dispatched(detected)
    [listed] = detected.json("excursions", "--from", "2026-01-15", "--to", "2026-01-16")
    assert (explained["revision"], explained["cause"]) == (3, "control_equipment")
    assert {field: explained[field] for field in listed} == listed


def test_one_that_later_entries_undo_is_withdrawn_and_can_come_back(detected):
    detected.skip(700, chamber=1520)
    dispatched(detected)
    span = ("--from", "2026-01-15T15:00", "--to", "2026-01-15T15:58")
    [entry] = detected.enter("downtime", "chamber", *span, "--cause", "calibration")
    assert brief(dispatched(detected)) == [("01-15T12:58", 3, False, True, 302)]
    detected.enter("void", entry["id"])
    assert brief(dispatched(detected)) == [("01-15T12:58", 4, False, False, 302)]


def test_nothing_is_sent_twice_after_a_restart_or_with_its_progress_lost(detected):
    detected.restart()
    detected.live.store.notes.set("dispatch", None)
    assert dispatched(detected) == []


def test_imports_bring_old_excursions_and_can_join_two_into_one(line):
    line.skip(5)
    assert dispatched(line) == []
    line.stop()
    for start, hours, value in (("00", 4, 1300), ("04", 1, 400), ("12", 4, 1300), ("16", 1, 400)):
        imported(line, f"2025-11-03T{start}:00", hours, value)
    imported(line, "2025-11-03T06:00", 5, 2000)
    imported(line, "2025-11-03T11:00", 1, 400)
    line.start()
    first, second = dispatched(line)
    assert (first["start"][5:16], second["end"][5:16]) == ("11-03T00:00", "01-15T12:05")

    span = ("--from", "2025-11-03T06:00", "--to", "2025-11-03T11:00")
    line.enter("downtime", "chamber", *span, "--cause", "calibration")
    joined, gone = dispatched(line)
    assert (joined["start"], joined["revision"], joined["minutes"]) == (first["start"], 2, 485)
    assert (gone["start"], gone["withdrawn"]) == (second["start"], True)


def test_a_corrected_test_withdraws_and_a_removed_source_ends(detected):
    whole = detected.toml
    detected.toml = whole.replace("1500 degF", "1400 degF")
    detected.reload("")
    assert brief(dispatched(detected)) == [("01-15T12:58", 2, False, True, 180)]
    detected.toml = whole
    detected.reload("")
    assert brief(dispatched(detected)) == [("01-15T12:58", 3, True, False, 180)]
    detected.toml = whole[: whole.index("[sources.tape]")]
    detected.reload("")
    assert brief(dispatched(detected)) == [("01-15T12:58", 4, False, False, 180)]


def test_a_permit_limit_goes_upstream_too(make):
    line = make('[limits.too_hot]\npoint = "chamber"\nmax = "1510 degF"\n')
    line.skip(180)
    assert [(each["parameter"], each["worst"]) for each in dispatched(line)] == [("limit", 1520)]
    assert "1,520 °F, over its limit of 1,510 °F" in line.active()["excursion/too_hot/too_hot/limit/chamber"]


def test_minute_values_are_sent_once_each_and_capped(make):
    line = make('[upstream]\nurl = "mqtt://127.0.0.1:9"\nminutes = true\nmax_queued_minutes = 3\n')

    def queue():
        line.writer.flush()
        queue_minute_values(line.live.plant, line.live.store, line.clock.now() + 2_000)
        return [(each["time"][11:16], each["values"]) for each in line.queued("minutes")]

    line.seconds(45, chamber=1500)
    line.seconds(15, chamber=1540, damper=1, glue=5001)
    values = {"chamber": 1510, "running": 1, "damper": 0.25, "fan": 1, "glue": 5001}
    assert queue() == queue() == [("12:00", values)]
    line.skip(4, chamber=Quality.SENSOR_FAULT)
    assert [(time, values["chamber"]) for time, values in queue()] == [(f"12:0{n}", None) for n in (2, 3, 4)]


def test_no_minute_values_unless_asked_for(line):
    line.skip(2)
    queue_minute_values(line.live.plant, line.live.store, line.clock.now())
    assert line.queued("minutes") == []
