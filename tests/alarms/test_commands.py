"""`alarms`, `status` and `watch`."""

import csv
import io
import json

import pytest
from rich.console import Console

from pressledger.service.cli.status import picture
from pressledger.service.overview.build import overview
from support import cli
from support.line import WARNING

QUIET = "[alarms.kinds]\ndisk.enabled = false\ndue.enabled = false\n"


@pytest.fixture
def line(make):
    """At 15:36:06, with a warning, an open bypass and a hood that is off."""
    line = make(QUIET)
    line.skip(180)
    line.skip(36, chamber=1300)
    line.seconds(6, damper=1, fan=0)
    line.look(periods=True)
    return line


def states(line, *filters):
    return {alarm["key"]: alarm["state"] for alarm in line.json("alarms", *filters)}


def test_the_list_has_the_most_urgent_first_and_can_be_filtered(line):
    assert list(states(line)) == ["bypass/coater", "hood/coater", WARNING]
    assert list(states(line, "--priority", "medium")) == list(states(line, "--subject", "rto")) == [WARNING]
    assert list(states(line, "--kind", "hood", "--kind", "device")) == ["hood/coater"]
    assert "Close the bypass or stop the press." in line.run("alarms")
    assert "did you mean 'bypass'?" in line.refusal("alarms", "--kind", "bypas")


def test_an_alarm_is_over_once_it_is_both_cleared_and_acknowledged(line, journal):
    assert line.run("alarms", "acknowledge", "hood", "--by", "Ana") == "hood/coater is acknowledged by Ana.\n"
    assert "by Ana" in line.run("alarms", "acknowledge", "hood/coater", "--by", "Ben")
    line.engine.sync()
    assert journal()[-1] == ("INFO", "ACKNOWLEDGED hood/coater: by Ana")
    line.seconds(4, damper=0, fan=1)
    line.engine.sync()
    assert states(line) == {WARNING: "unacknowledged", "bypass/coater": "cleared"}
    line.run("alarms", "acknowledge", "--all")
    assert states(line) == {WARNING: "acknowledged"}


def test_a_shelf_outlasts_chatter_and_ends_by_itself(line, journal):
    line.run("alarms", "shelve", "bypass", "--for", "2 min", "--why", "damper test", "--by", "Ana")
    line.engine.sync()
    line.seconds(10, damper=0)
    line.seconds(10, damper=1)
    line.engine.sync()
    assert states(line)["bypass/coater"] == "shelved"
    assert journal()[-1][0] == "INFO"
    assert journal()[-1][1].startswith("ALARM bypass/coater (high, shelved)")
    line.clock.advance(100)
    assert states(line)["bypass/coater"] == "unacknowledged"  # with or without the daemon
    line.seconds(1)
    assert line.changes("bypass")[-1] == ("unshelved", "15:38:06")


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("acknowledge", "or give --all"),
        ("acknowledge hood bypas/coater", "did you mean 'bypass/coater'?"),
        ("unshelve hood", "is not shelved"),
        ("shelve hood --why x --for 25h", "within 24 h (alarms.longest_shelf)"),
        ("shelve hood --why x --for -1h", "must end after now"),
        ("shelve hood --why x --for 1e308h", "--for: "),
        ("shelve hood --why x --for 2kg", "not a length of time"),
        ("shelve hood --why x --for soon", "not a length of time"),
        ("--json history", "put the options after"),
        ("test", "nobody is told"),
    ],
)
def test_a_bad_request_says_why_and_changes_nothing(make, arguments, says):
    line = make(QUIET)
    line.seconds(6, damper=1, fan=0)
    line.engine.sync()
    assert says in line.refusal("alarms", *arguments.split())
    assert set(states(line).values()) == {"unacknowledged"}


def test_the_history_exports_who_and_when_and_text_stays_text(line):
    line.run("alarms", "shelve", "hood", "--for", "1h", "--why", "[red]\x1b[2J", "--by", "=Zoë()")
    line.run("alarms", "unshelve", "hood", "--by", "Ben")
    rows = list(csv.DictReader(io.StringIO(line.run("alarms", "history", "--kind", "hood", "--csv"))))
    assert [(row["change"], row["by"], row["time"][11:19]) for row in rows] == [
        ("raised", "", "15:36:05"),
        ("shelved", "'=Zoë()", "15:36:06"),
        ("unshelved", "Ben", "15:36:06"),
    ]
    assert "[red] [2J" in line.run("alarms", "history")
    assert line.json("alarms", "history", "--to", "2026-01-15T15:00") == []


def test_status_from_the_record_agrees_with_the_daemon(line):
    inside = overview(line.live.plant, line.live.store, line.clock.now(), line.live).to_json()
    outside = json.loads(line.run("status", "--json"))
    for part in ("alarms", "monitors", "presses", "months", "points", "uplink", "problems"):
        assert outside[part] == inside[part]
    [monitor] = outside["monitors"]
    assert [monitor[key] for key in ("value", "average", "limit", "margin")] == [1300, 1476, 1450, 26]
    rows = [" ".join(row.split()) for row in line.run("status").splitlines()]
    assert "rto temperature 1,300 1,476 ≥ 1,450 +26 °F BREAKS IN 22 min" in rows
    assert "coater running OPEN rto" in rows
    assert (
        "No broker is configured. The outbox holds 3 messages, the oldest from 2026-01-15 15:36 UTC." in rows
    )


def test_status_says_when_the_daemon_runs_but_stores_nothing(line):
    line.clock.advance(140)
    [problem] = json.loads(line.run("status", "--json"))["problems"]
    assert problem.startswith("The daemon has stored nothing since 2026-01-15 15:36 UTC")


def test_status_shows_no_old_value_as_the_present_one(line):
    line.stop()
    line.clock.advance(3600)
    seen = json.loads(line.run("status", "--json"))
    assert "The daemon is not running" in seen["problems"][0]
    assert {(point["value"], point["quality"]) for point in seen["points"]} == {(None, "stale")}
    assert {device["online"] for device in seen["devices"]} == {None}
    assert "not running" in cli.attempt(line.config, "alarms", clock=line.clock).err


@pytest.mark.parametrize(("width", "height"), [(80, 24), (70, 15)])
def test_watch_has_every_alarm_and_the_averages_on_one_screen(line, width, height):
    out = Console(file=io.StringIO(), width=width, height=height)
    out.print(
        picture(overview(line.live.plant, line.live.store, line.clock.now()), line.live.plant.zone, out)
    )
    screen = "\n".join(out.file.getvalue().splitlines()[:height])  # the rest is cut off
    assert all(words in screen for words in ("Bypass damper", "Hood fan", "MEDIUM NEW", "BREAKS IN 22 min"))
    assert "needs a terminal" in line.refusal("watch")
