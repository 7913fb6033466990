"""Through the real apprise, to a web hook on loopback."""

import json
import logging
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pressledger.service.alarms.notices import Courier
from support import cli

SECRET = "hunter2hunter2"


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.tries += 1
        if self.server.status == 200:
            self.server.notices.append(notice)
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.path.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.notices, server.tries, server.status = [], 0, 200
        server.table = f'[alarms.notices.shift]\nurl = "json://127.0.0.1:{server.server_port}/{SECRET}"\n'
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def courier_of(line):
    courier = Courier(line.live, "shift", line.live.plant.alarms.notices["shift"])
    courier.recall()
    return courier


async def pass_time(line, courier, seconds, **values):
    for _ in range(seconds):
        line.seconds(1, **values)
        await courier.tell()


def titles(hook):
    return [notice["title"].removeprefix("Works: ") for notice in hook.notices]


async def test_alarms_go_together_and_once_even_across_a_restart_and_then_their_clearing(make, hook):
    line = make(hook.table)
    await pass_time(line, courier_of(line), 40, damper=1, fan=0)
    line.restart()
    courier = courier_of(line)
    await pass_time(line, courier, 10)
    await pass_time(line, courier, 40, damper=0)
    assert titles(hook) == ["HIGH alarm bypass/coater, and 1 more", "cleared: bypass/coater"]
    assert "2026-01-15 12:00 UTC: Bypass damper is open while coater runs" in hook.notices[0]["message"]
    assert "Start the hood or stop the line." in hook.notices[0]["message"]
    assert [notice["type"] for notice in hook.notices] == ["failure", "info"]


async def test_a_failed_notice_is_retried_raises_an_alarm_and_shows_no_secret(make, hook, caplog):
    caplog.set_level(logging.DEBUG)
    line, hook.status = make(hook.table), 500
    courier = courier_of(line)
    await pass_time(line, courier, 20, damper=1)
    await pass_time(line, courier, 180, damper=0)
    assert hook.tries == 4  # at 6 s, and 15, 30 and 60 s after each
    assert list(line.active()) == ["notice/shift"]
    hook.status = 200
    await pass_time(line, courier, 70)
    assert titles(hook) == ["HIGH alarm bypass/coater"]
    assert "It cleared at 2026-01-15 12:00 UTC." in hook.notices[0]["message"]
    assert line.active() == {}

    line.look(periods=True)
    told = line.run("status", "--json") + line.run("alarms", "history", "--json") + caplog.text
    assert SECRET not in told
    assert not any(SECRET.encode() in file.read_bytes() for file in line.live.store.folder.iterdir())


async def test_only_what_nobody_acknowledges_is_escalated(make, hook):
    line = make(hook.table + 'after = "1 min"\n')
    courier = courier_of(line)
    await pass_time(line, courier, 30, damper=1, fan=0)
    line.engine.sync()
    line.run("alarms", "acknowledge", "hood")
    line.engine.sync()
    await pass_time(line, courier, 34)
    assert titles(hook) == []
    await pass_time(line, courier, 60)
    assert titles(hook) == ["HIGH alarm bypass/coater, unacknowledged for 1 min"]
    assert line.changes("bypass") == [("raised", "12:00:05"), ("escalated", "12:01:05")]


async def test_a_lower_priority_or_a_shelved_alarm_is_not_sent(make, hook):
    line = make(hook.table + '[alarms.kinds.hood]\npriority = "low"\n')
    line.seconds(6, damper=1, fan=0)
    line.engine.sync()
    line.run("alarms", "shelve", "bypass", "--for", "1min", "--why", "damper test")
    line.engine.sync()
    courier = courier_of(line)
    await pass_time(line, courier, 59)
    assert titles(hook) == []
    await pass_time(line, courier, 2)
    assert titles(hook) == ["HIGH alarm bypass/coater"]


def test_a_test_notice_and_check_say_what_is_wrong_but_not_the_url(make, hook):
    line = make(hook.table + f'[alarms.notices.typo]\nurl = "maitlo://{SECRET}@127.0.0.1"\n')
    done, checked = cli.attempt(line.config, "alarms", "test"), line.run("check")
    assert (done.status, done.out, titles(hook)) == (1, "Sent to shift.\n", ["a test"])
    assert "alarms.notices.typo: apprise does not know this URL" in done.err
    assert "alarms.notices.typo.url: apprise does not know this URL" in checked
    assert SECRET not in done.err + checked
