"""Alarms go on while the store cannot be written, and are recorded afterwards."""

import pytest

from pressledger.service.overview.build import overview
from pressledger.service.store import database
from pressledger.service.store.files import DATABASE
from support.line import WARNING
from support.record import full, locked


@pytest.fixture(autouse=True)
def _no_waiting_for_locks(monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0)


@pytest.mark.parametrize(("fault", "says"), [(full, "disk"), (locked, "locked")])
def test_alarms_are_raised_logged_and_shown_meanwhile_and_recorded_once(line, journal, fault, says):
    line.skip(180)
    with fault(line.live.store.folder):
        line.skip(1)
        line.seconds(7, damper=1)
        line.seconds(5, damper=0, chamber=1300)
        line.look()
        shown = overview(line.live.plant, line.live.store_if_open, line.clock.now(), line.live)
    messages = {alarm.key: alarm.message for alarm in shown.alarms}
    assert says in messages["store/record"]
    assert "it is 1,300 °F, under its limit of 1,450 °F, while no average" in messages[WARNING]
    assert [message.split(" (")[0].split(":")[0] for _, message in journal()] == [
        "ALARM store/record",
        "ALARM bypass/coater",
        f"ALARM {WARNING}",
        "CLEARED bypass/coater",
    ]
    line.minutes(2, chamber=1520)
    assert line.changes("bypass") == [("raised", "15:01:05"), ("cleared", "15:01:10")]
    assert line.changes("store") == [("raised", "15:01:03"), ("cleared", "15:03:00")]
    assert sum(each["kind"] == "bypass" for each in line.queued("alarm")) == 2
    line.run("verify")


def test_a_damaged_database_is_an_alarm_until_someone_acknowledges_it(line):
    line.seconds(6, damper=1)
    line.stop()
    with (line.folder / "data" / DATABASE).open("r+b") as file:
        file.write(b"\xff" * 4096)
    line.start()
    line.minutes(2)
    assert set(line.active()) == {"store_set_aside/record", "bypass/coater"}
    line.restart()
    line.minutes(2)
    assert "store_set_aside/record" in line.active()
    line.run("alarms", "acknowledge", "store_set_aside")
    line.minutes(3)
    assert [change for change, _ in line.changes("store_set_aside")] == ["raised", "acknowledged", "cleared"]


def test_once_acknowledged_the_same_damage_is_not_raised_again(line):
    line.stop()
    (line.folder / "data" / DATABASE).write_bytes(b"\xff" * 4096)
    line.start()
    line.skip(1)
    line.run("alarms", "acknowledge", "store_set_aside")
    line.minutes(4)
    assert line.active() == {}
