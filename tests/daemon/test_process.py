"""`pressledger run` as systemd sees it."""

import os
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pytest

from pressledger.service.alarms import desk
from pressledger.service.plant.model import Series
from pressledger.service.store import Store, schema
from pressledger.service.store.files import DATABASE
from pressledger.service.times import EARLIEST, LATEST
from support.peers import PRESSLEDGER, running, wait_for

CHAMBER = Series("chamber", "analog", "degF")
# The Modbus driver's read hangs, in a thread and through every cancellation.
WITH_A_HUNG_DRIVER = """
import asyncio, contextlib, sys, threading
from pressledger.drivers.modbus import ModbusDriver
from pressledger.service.cli.main import main

async def read(self):
    print("hanging", flush=True)
    while True:
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.to_thread(threading.Event().wait)

ModbusDriver.read = read
main()
"""


@pytest.fixture
def start(config, manager):
    with ExitStack() as stack:

        def start(program=(PRESSLEDGER,), **options):
            """With a pipe for the journal, which `process.log()` reads once the process has ended."""
            read_end, write_end = os.pipe()
            pipe = os.fstat(write_end)
            env = os.environ | manager.environment | {"JOURNAL_STREAM": f"{pipe.st_dev}:{pipe.st_ino}"}
            command = (*program, "-c", config, "run")
            process = stack.enter_context(running(*command, env=env, stderr=write_end, **options))
            os.close(write_end)
            process.log = stack.enter_context(os.fdopen(read_end)).read
            return process

        yield start


def alarm_states(config):
    with Store.open(config.parent / "data") as store:
        return [alarm.state for alarm in desk.standing(store).values()]


def logged(config):
    with Store.open(config.parent / "data") as store:
        return store.readings.between(CHAMBER, EARLIEST, LATEST)


@pytest.mark.parametrize(
    ("manager", "stop"), [("path", signal.SIGTERM), ("abstract", signal.SIGINT)], indirect=["manager"]
)
def test_it_reports_readiness_status_life_and_stopping(start, config, manager, simulator, stop):
    config.write_text(config.read_text() + '[alarms.kinds.device]\non_delay = "0 s"\noff_delay = "0 s"\n')
    process = start()
    wait_for(lambda: manager.status() == "STATUS=1 of 1 devices answering")
    assert wait_for(lambda: manager.heard("READY")) == ["READY=1"]
    simulator.inject("down", "oxidizer_plc")
    wait_for(lambda: manager.status() == "STATUS=0 of 1 devices answering")
    fed = len(manager.heard("WATCHDOG=1"))
    wait_for(lambda: len(manager.heard("WATCHDOG=1")) > fed + 2)
    wait_for(lambda: alarm_states(config) == ["unacknowledged"])
    simulator.clear()
    wait_for(lambda: manager.status() == "STATUS=1 of 1 devices answering")
    wait_for(lambda: alarm_states(config) == ["cleared"])
    process.send_signal(stop)
    assert process.wait() == 0
    assert manager.heard()[-1] == "STOPPING=1"
    first, down, up, last = process.log().splitlines()
    assert first.startswith("<6>pressledger ")
    assert down.startswith("<3>ALARM device/oxidizer_plc (medium): Device oxidizer_plc is down")
    assert (up, last) == ("<6>CLEARED device/oxidizer_plc: Device oxidizer_plc answers again.", "<6>stopped")
    assert logged(config).good[[0, -1]].all()
    assert not logged(config).good.all()


def test_sighup_reloads_and_a_bad_file_is_refused_in_plain_sight(start, config, manager):
    process = start()
    wait_for(lambda: manager.heard("READY=1"))
    good = config.read_text()
    config.write_text(good.replace("holding", "holdng"))
    before = time.monotonic_ns() // 1000
    process.send_signal(signal.SIGHUP)
    wait_for(lambda: len(manager.heard("READY=1")) == 2)
    assert manager.heard("RELOADING") == ["RELOADING=1"]
    assert before <= int(manager.heard("MONOTONIC_USEC=")[0].partition("=")[2]) <= time.monotonic_ns() // 1000
    assert "reload refused" in manager.status()
    config.write_text(good)
    process.send_signal(signal.SIGHUP)
    wait_for(lambda: manager.status() == "STATUS=1 of 1 devices answering")
    process.terminate()
    lines = process.log().splitlines()
    assert any(line.startswith("<3>") and "holdng" in line for line in lines)
    assert all(line.startswith("<") for line in lines)


def test_a_second_daemon_on_one_store_is_refused(start, manager):
    first = start()
    wait_for(lambda: manager.heard("READY=1"))
    second = start()
    assert second.wait() == 1
    assert f"already running on this store (process {first.pid})" in second.log()
    assert first.poll() is None


def test_a_store_of_a_newer_release_is_refused(start, config, manager):
    Store.open(config.parent / "data").close()
    with closing(sqlite3.connect(config.parent / "data" / DATABASE)) as database:
        database.execute(f"PRAGMA user_version = {schema.VERSION + 1}")
    process = start()
    assert process.wait() == 1
    assert "install that release" in process.log()
    assert manager.heard("READY") == []


def test_on_a_full_disk_the_watchdog_is_fed_and_no_reading_is_lost(start, config, manager):
    process = start()
    wait_for(lambda: "1 of 1" in manager.status())
    limits = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    wait_for(lambda: "not storing" in manager.status())
    began, fed = time.time() * 1000, len(manager.heard("WATCHDOG=1"))
    wait_for(lambda: len(manager.heard("WATCHDOG=1")) > fed + 5)
    ended = time.time() * 1000
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, limits)
    wait_for(lambda: "not storing" not in manager.status())
    readings = logged(config)
    assert (readings.good & (began < readings.time) & (readings.time < ended)).any()


def test_it_stops_even_with_a_driver_that_cannot_be(start):
    process = start((sys.executable, "-c", WITH_A_HUNG_DRIVER), stdout=subprocess.PIPE)
    with process.stdout:
        assert process.stdout.readline() == b"hanging\n"
        process.terminate()
        assert process.wait() == 0
    assert process.log().endswith("<6>stopped\n")
