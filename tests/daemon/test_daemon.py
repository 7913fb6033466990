"""The daemon in this process, on a clock that the test moves."""

import asyncio
import threading
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest
from apscheduler.job import Job as ScheduledJob

from pressledger.drivers import Quality
from pressledger.service.acquisition.once import read_once
from pressledger.service.clock import Clock
from pressledger.service.daemon.daemon import Daemon
from pressledger.service.daemon.jobs import EveryMinute, Job
from pressledger.service.daemon.notify import Notifier
from pressledger.service.daemon.supervision import Part
from pressledger.service.plant.load import load_plant
from pressledger.service.store import Store
from pressledger.service.times import EARLIEST, LATEST
from support.cli import run
from support.clock import FakeClock
from support.peers import free_port, until
from support.scripted import settle

DUCT = """
[points.duct]
kind = "analog"
unit = "inH2O"
device = "oxidizer_plc"
input = 0
type = "int16"
scale = 0.0001
"""
GRAVURE = """
[controls.recovery]
type = "solvent_recovery"
[presses.p1]
control = "recovery"
[sources.gravure]
rule = "qq"
presses = ["p1"]
"""


@asynccontextmanager
async def running(config, clock, **options):
    daemon = Daemon(config, clock, **options)
    task = asyncio.create_task(daemon.run())
    await until(lambda: daemon.ready.is_set() or task.done())
    try:
        yield daemon
    finally:
        daemon.stop()
        await task


async def pass_time(daemon, seconds=1):
    """The polls that fall due are answered before the clock moves again."""
    devices = daemon.live.devices.values()
    await until(lambda: all(device.polls for device in devices))
    polls = [device.polls for device in devices]
    daemon.live.clock.advance(seconds)
    await until(lambda: all(device.polls > was for device, was in zip(devices, polls, strict=True)))


def records(daemon, kind):
    return daemon.live.store.journal.find(kind)


async def test_a_stop_stores_every_reading_that_was_taken(config):
    async with running(config, FakeClock()) as daemon:
        for _ in range(5):
            await pass_time(daemon)
        last = daemon.live.latest["chamber"]
    with Store.open(config.parent / "data") as store:
        readings = store.readings.between(daemon.live.plant.series("chamber"), EARLIEST, LATEST)
    assert len(readings) == 6
    assert (readings.time[-1], readings.value[-1]) == (last.time, last.value)


async def test_a_reload_is_applied_and_kept_in_the_record(config):
    async with running(config, FakeClock()) as daemon:
        await until(lambda: records(daemon, "configuration"))
        config.write_text(config.read_text() + DUCT)
        daemon.reload()
        await until(lambda: "duct" in daemon.live.latest)
        await until(lambda: "duct" in records(daemon, "configuration")[-1].body["plant"]["points"])


@pytest.mark.parametrize(
    ("addition", "says"),
    [("[[[", "plant.toml"), ('[store]\npath = "elsewhere"', "store.path"), (None, "plant.toml")],
)
async def test_after_a_refused_reload_the_old_configuration_keeps_running(config, addition, says):
    async with running(config, FakeClock()) as daemon:
        plant = daemon.live.plant
        config.write_text(config.read_text() + addition) if addition else config.unlink()
        daemon.reload()
        refusal = await until(lambda: daemon.live.refused_reload)
        await pass_time(daemon)
        assert says in refusal.reason
        assert daemon.live.plant is plant
        assert daemon.live.latest["chamber"].quality is Quality.GOOD


async def test_logging_outlives_a_part_and_a_job_that_crash(config):
    async def crash(_):
        raise RuntimeError("oops")

    parts, jobs = [Part("the page", crash, lambda _: True)], [Job("backup", lambda *_: 1 / 0)]
    async with running(config, FakeClock(), parts=parts, jobs=jobs) as daemon:
        await until(lambda: set(daemon.live.failing) == {"the page", "backup"})
        await pass_time(daemon)
        await until(lambda: daemon.live.store.readings.newest_time() == daemon.live.clock.now())


async def test_the_watchdog_goes_unfed_while_the_writer_is_stuck(config, manager):
    async with running(config, FakeClock(), notifier=Notifier(manager.environment)) as daemon:
        stuck, freed = threading.Event(), threading.Event()
        daemon.live.store.readings.append = lambda _: (stuck.set(), freed.wait())
        try:
            await pass_time(daemon)
            await until(stuck.is_set)
            fed = len(manager.heard("WATCHDOG=1"))
            await pass_time(daemon, 121)
            await pass_time(daemon)
            assert len(manager.heard("WATCHDOG=1")) == fed > 0
        finally:
            freed.set()
        while len(manager.heard("WATCHDOG=1")) == fed:
            await pass_time(daemon)


async def test_the_watchdog_goes_unfed_when_a_device_is_no_longer_polled(config, manager):
    async with running(config, FakeClock(), notifier=Notifier(manager.environment)) as daemon:
        [task] = (task for task in asyncio.all_tasks() if task.get_name() == "poll oxidizer_plc")
        task.cancel()
        await settle()
        fed = len(manager.heard("WATCHDOG=1"))
        daemon.live.clock.advance(1)
        await settle()
        assert len(manager.heard("WATCHDOG=1")) == fed > 0


async def test_a_month_that_ended_while_it_was_down_closes_once_when_the_clock_has_settled(config):
    config.write_text(config.read_text() + GRAVURE)
    files = {
        "materials": "material,voc\ntoluene,100%\n",
        "usage": "date,material,use,amount,unit,press\n2026-01-10,toluene,dilution,1000,kg,p1\n",
    }
    clock = FakeClock("2026-01-31T12:00")
    for kind, text in files.items():
        (config.parent / f"{kind}.csv").write_text(text)
        run(config, "import", kind, config.parent / f"{kind}.csv", clock=clock)

    async with running(config, clock) as daemon:
        await until(lambda: daemon.live.store.notes.get("closing"))
        clock.step(86_400)
        await pass_time(daemon)
        await until(lambda: records(daemon, "clock_step"))
    for _ in range(2):
        async with running(config, clock) as daemon:
            if daemon.live.clock_doubt:
                await pass_time(daemon, 29 * 60)
                assert records(daemon, "revision") == []
                await pass_time(daemon, 60)
            await until(lambda: records(daemon, "revision"))
    with Store.open(config.parent / "data") as store:
        [revision] = store.journal.find("revision")
    assert (revision.key, revision.at) == ("gravure/2026-01", clock.now())


async def test_nothing_is_made_final_on_a_doubtful_clock_and_all_is_once_it_settles(config):
    ran = []
    jobs = [
        Job("final", lambda *_: ran.append("final")),
        Job("any", lambda *_: ran.append("any"), final=False),
    ]
    async with running(config, FakeClock(0), jobs=jobs) as daemon:
        await until(lambda: ran)
        daemon.live.clock.step(1_800_000_000)
        await pass_time(daemon)
        await until(lambda: "set forward" in daemon.live.clock_doubt and len(ran) > 1)
        assert "final" not in ran
        await pass_time(daemon, 30 * 60)
        await until(lambda: "final" in ran)


async def test_the_head_is_queued_once_a_day_and_ended_hours_are_sealed(config):
    def heads(store):
        return sum(queued.message.topic.endswith("/head") for queued in store.outbox.oldest(10))

    clock = FakeClock("2026-01-15T12:30")
    for hours, days in [(0, 1), (1, 1), (24, 2)]:
        clock.advance(hours * 3600)
        async with running(config, clock) as daemon:
            await pass_time(daemon)
            store, chamber = daemon.live.store, daemon.live.plant.series("chamber")
            if hours:
                await until(lambda s=store, c=chamber: len(s.readings.outlines(c, 0, clock.now()).hours))
            await until(lambda s=store, days=days: heads(s) == days)
    with Store.open(config.parent / "data") as store:
        assert heads(store) == 2


async def test_a_backup_that_is_due_is_made(config):
    config.write_text(config.read_text() + '[backup]\nfolder = "copies"\n')
    async with running(config, FakeClock("2026-01-15T12:00")):
        await until((config.parent / "copies" / "riverside-20260115T120000Z.sqlite").exists)


async def test_the_uplink_comes_and_goes_with_its_configuration(config):
    without = config.read_text()
    async with running(config, Clock()) as daemon:
        config.write_text(f'{without}[upstream]\nurl = "mqtt://127.0.0.1:{free_port()}"\n')
        daemon.reload()
        assert "mqtt://127.0.0.1" in await until(lambda: (health := daemon.live.uplink()) and health.problem)
        config.write_text(without)
        daemon.reload()
        await until(lambda: daemon.live.uplink() is None)


def test_a_clock_set_from_1970_to_today_makes_the_scheduler_run_once():
    job = ScheduledJob.__new__(ScheduledJob)
    job.trigger, job.next_run_time = EveryMinute(), datetime(1970, 1, 1, tzinfo=UTC)
    assert len(job._get_run_times(datetime(2026, 1, 15, tzinfo=UTC))) == 1


async def test_reading_once_gives_scaled_values_and_each_devices_error(config, simulator):
    config.write_text(config.read_text() + DUCT)
    survey = await read_once(load_plant(config), Clock())
    assert survey.errors == {}
    assert [sample.quality for sample in survey.points.values()] == [Quality.GOOD] * 2
    assert abs(survey.points["duct"].value) < 0.1
    simulator.inject("down", "oxidizer_plc")
    survey = await read_once(load_plant(config), Clock())
    assert "refused" in survey.errors["oxidizer_plc"]
    assert survey.points["chamber"][1:3] == (None, Quality.NO_RESPONSE)
