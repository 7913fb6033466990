"""The engine's own loop and threads, on a clock that the test moves."""

import asyncio
from contextlib import asynccontextmanager

from support.line import EXCURSION
from support.peers import until


@asynccontextmanager
async def running(line):
    engine = asyncio.create_task(line.engine.run())
    try:
        yield
    finally:
        engine.cancel()
        await asyncio.wait([engine])


async def beat(line):
    beats = line.board.beats
    await until(lambda: line.clock.sleepers)
    line.poll()
    line.writer.flush()
    line.clock.advance(1)
    await until(lambda: line.board.beats > beats)


async def beat_until(line, condition):
    """Readings go on coming, and the threads get as long as they need."""
    while not condition():
        await beat(line)


async def test_it_finds_and_sends_an_excursion_after_the_minute_and_hears_an_acknowledgement(line):
    line.skip(180)
    line.skip(57, chamber=1300)
    line.restart()
    line.clock.advance(59)
    async with running(line):
        await until(lambda: line.board.averages)
        assert line.board.averages[0].excursion is None
        await beat_until(
            line, lambda: line.queued("excursion") and line.json("alarms", "--kind", "excursion")
        )
        line.run("alarms", "acknowledge", "excursion", "--by", "Ana")
        await beat_until(line, lambda: line.board.roll.by_key[EXCURSION].acknowledged_by == "Ana")
    assert line.board.failing == {}


async def test_what_is_unrecorded_at_a_stop_is_recorded(line):
    async with running(line):
        await until(lambda: line.board.beats)
        line.seconds(6, damper=1)  # the loop gets no turn in which to record it
    assert [alarm["key"] for alarm in line.json("alarms", "--kind", "bypass")] == ["bypass/coater"]
