"""`pressledger demo`."""

import asyncio
import os
import re
import signal
import subprocess
import tempfile
import time

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pressledger.service.clock import Clock
from pressledger.service.demo import broker, commentary, show
from pressledger.service.demo.story import CatchingUp, Story
from pressledger.service.times import MINUTE, SECOND
from support import cli
from support.clock import FakeClock, at
from support.packaging import output_of
from support.peers import PRESSLEDGER, running


class Hurried(Clock):
    """Four times as fast as the real one."""

    def __init__(self, start):
        self._start, self._began = at(start), time.monotonic()

    def now(self):
        return self._start + round(self.monotonic() * SECOND)

    def monotonic(self):
        return (time.monotonic() - self._began) * 4

    async def sleep(self, seconds):
        await asyncio.sleep(seconds / 4)


def test_the_whole_story_is_told_even_on_a_sunday_night_and_with_no_broker(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("COLUMNS", "110")
    monkeypatch.setattr(broker, "find_spec", lambda _: None)
    monkeypatch.setenv("PRESSLEDGER_STORE__PATH", str(tmp_path / "a real record"))
    wanted = [
        r"readings +chamber 1,[23]\d\d(\.\d)? °F.* outbox \d+",
        r"in outbox +2026-02 balance of gravure: complies \(P is 13\.\d+ %, against at most 16 %\)",
        r"WARNING .* at 1,[23]\d\d °F the 3-hour average breaks 1,450 °F in 4\d min",
        r"ALARM +Bypass tape_bypass is open",
        r"ALARM .* the 3-hour average is 1,499\.\d °F, under its limit of 1,500 °F",
    ]

    def stop_when_all_is_said(text="", margin=""):
        show.say(text, margin)
        missing = bool(wanted)
        wanted[:] = [pattern for pattern in wanted if not re.search(pattern, margin + text)]
        if missing and not wanted:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(commentary, "say", stop_when_all_is_said)
    said = cli.run("no.toml", "demo", "--for", "10min", clock=Hurried("2026-03-01T03:07:41-06:00"))
    assert wanted == []
    assert "All of the data are simulated" in said
    assert "results wait in the outbox" in said
    assert not (tmp_path / "a real record").exists()


def test_it_exits_by_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert "Stopped." in cli.run("no.toml", "demo", "--for", "1s", clock=Hurried("2026-03-01T12:00"))
    [log] = tmp_path.glob("*/daemon.log")
    assert " stopped\n" in log.read_text()


def test_its_page_login_and_commands_work_and_ctrl_c_stops_it(tmp_path):
    options = {"env": os.environ | {"TMPDIR": str(tmp_path), "COLUMNS": "110"}, "start_new_session": True}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with running(PRESSLEDGER, "demo", **options, **pipes) as demo, demo:
        try:
            said = ""
            while not re.search(r"at broker +\S+ balance of gravure: complies", said):
                said += (line := demo.stdout.readline())
                assert line, demo.stderr.read()
            page = re.search(r"The page +(\S+)", said)[1]
            name, password = re.search(r"Its login +(\w+), with the password (\w+)", said).groups()
            transport = httpx.HTTPTransport(retries=10)
            with httpx.Client(transport=transport, trust_env=False, timeout=60) as browser:
                assert "Simulated Gravure and Tape" in browser.get(page).text
                login = {"name": name, "password": password}
                answer = browser.post(f"{page}login", data=login, headers={"Origin": page.rstrip("/")})
                assert answer.is_redirect, answer.text
            commands = said.partition("another terminal:\n")[2].partition("\n\n")[0]
            shown = output_of("sh", "-ec", commands, env={"PATH": os.defpath}, cwd=tmp_path)
        finally:
            os.killpg(demo.pid, signal.SIGINT)  # as a terminal does
        rest, errors = demo.communicate()
    assert (demo.returncode, errors) == (0, "")
    assert "Stopped." in rest
    assert "The record is intact" in shown


@pytest.mark.parametrize("length", ["60", "0s", "-5s", "3 kg", "soon"])
def test_a_length_that_is_not_one_is_told_its_cure(length):
    done = cli.attempt("no.toml", "demo", "--for", length)
    assert (done.status, done.err) == (2, f"--for: {length!r} is not a length of time; write 60s or 5min")


@given(st.integers(at("2026-01-01"), at("2036-01-01")))
def test_whenever_it_starts_the_excursion_is_due_within_40_s_and_the_clock_is_right_within_50(now):
    real, story = FakeClock(now), Story.beginning(now)
    clock = CatchingUp(real, story.start)
    # 17 minutes at 1,300 °F among 180 at 1,520 °F average 1,499.2 °F; 16 average 1,500.4 °F.
    excursion = story.burner.start + 17 * MINUTE
    assert clock.now() == story.start < story.bypass.start < excursion - 5 * SECOND
    real.advance(40)
    assert excursion <= clock.now() <= real.now()
    real.advance(10)
    assert clock.now() == real.now()
