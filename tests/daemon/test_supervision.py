import asyncio
import sys
from types import SimpleNamespace

import pytest

from pressledger.service.daemon.supervision import Part, Supervisor
from support.clock import FakeClock
from support.scripted import live_through, settle


@pytest.fixture
def live():
    return SimpleNamespace(clock=FakeClock(), failing={}, settings="first")


@pytest.mark.parametrize(
    ("crash", "reason"),
    [
        (lambda: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda: sys.exit(1), "SystemExit: 1"),
        (lambda: None, "it ended by itself"),
    ],
)
async def test_a_part_that_crashes_is_logged_once_and_restarted_ever_more_slowly(live, caplog, crash, reason):
    caplog.set_level("INFO")
    starts = []

    async def page(live):
        starts.append(live.clock.monotonic())
        crash() if len(starts) < 5 else await asyncio.Future()

    supervisor = Supervisor([Part("the page", page, lambda live: live.settings)], live)
    supervisor.align()
    await live_through(live.clock, 20, tick=1)
    assert starts == [0, 1, 3, 7, 15]
    assert live.failing == {"the page": reason}
    await live_through(live.clock, 30, tick=1)
    assert live.failing == {}
    assert caplog.messages == [f"the page failed, and will be tried again: {reason}", "the page works again"]
    await supervisor.stop()


async def test_a_part_follows_its_own_settings_and_has_ended_before_it_starts_again(live):
    events = []

    async def page(live):
        events.append(f"start {live.settings}")
        try:
            await asyncio.Future()
        finally:
            await asyncio.sleep(0)
            events.append("end")

    supervisor = Supervisor([Part("the page", page, lambda live: live.settings)], live)
    for live.settings in ["first", "first", "second", None, None, "third"]:
        supervisor.align()
        await settle()
    await supervisor.stop()
    assert events == ["start first", "end", "start second", "end", "start third", "end"]
    assert live.failing == {}
