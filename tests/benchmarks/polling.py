"""What it costs to poll and store: beside the floor and the rivals, and at ten and fifty times the load."""

import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil

from benchmarks import gauges, rivals
from benchmarks.daemon import configure, daemon
from benchmarks.devices import POINTS, serving, temperatures
from benchmarks.results import show, skipped
from pressledger.service.plant.load import load_plant
from pressledger.service.store import Store
from pressledger.service.store.polls import Poll
from pressledger.service.times import HOUR, SECOND
from support.peers import PRESSLEDGER, running, wait_for

DEVICES = 20
READINGS = DEVICES * POINTS  # a second
_WARM_UP = 20  # seconds


def cost(folder, seconds):
    """All run at once, each with devices of its own, so that all meet the same machine."""
    with ExitStack() as stack:
        ours, floors = (stack.enter_context(serving(folder, DEVICES)) for _ in range(2))
        config = configure(folder / "cost", ours.toml())
        sealing = _sealing(config)
        floor = [sys.executable, Path(__file__).with_name("floor.py"), floors.ports[0], DEVICES]
        processes = {
            "floor": stack.enter_context(running(*floor)),
            "ours": stack.enter_context(daemon(config)),
        }
        for name, command_for in (("Node-RED", rivals.node_red), ("collectd", rivals.collectd)):
            (home := folder / name).mkdir()
            if command := command_for(home, stack.enter_context(serving(folder, DEVICES))):
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                processes[name] = stack.enter_context(running(*command, **quiet))
                wait_for((home / "out").exists)
            else:
                skipped(name, "it is not installed")
        wait_for(lambda: _is_sealed_up(config), 300)
        time.sleep(_WARM_UP)

        start, written = time.monotonic(), gauges.bytes_written(processes["ours"])
        before = {name: gauges.cpu_seconds(process) for name, process in processes.items()}
        time.sleep(seconds)
        cpu = {name: (gauges.cpu_seconds(each) - before[name]) / seconds for name, each in processes.items()}
        written = (gauges.bytes_written(processes["ours"]) - written) / (seconds * READINGS)
        peak = {name: gauges.mebibytes(process) for name, process in processes.items()}
        assert ours.lateness(start, start + seconds)[1] == 0, "polls were missed, so the cost is not whole"

    show("The floor's CPU for 1,000 readings", cpu["floor"] * 1000, "ms")
    show("CPU, against the floor", (cpu["ours"] + sealing.cpu) / cpu["floor"], "×", 4, 2)
    show("Peak memory, Modbus only", peak["ours"], "MiB", 100, 65)
    show("Bytes kept a reading, all tables", sealing.kept, "", 2, 1)
    show("Bytes written to disk a reading", written + sealing.written, "", 100, 40)
    for name in [name for name in processes if name not in ("floor", "ours")]:
        files = [file.read_bytes() for file in (folder / name / "out").rglob("*") if file.is_file()]
        show(f"{name}: CPU, against the floor", cpu[name] / cpu["floor"], "×")
        show(f"{name}: peak memory", peak[name], "MiB")
        show(f"{name}: bytes kept a reading", sum(map(len, files)) / sum(file.count(b"\n") for file in files))


def load(folder, seconds):
    for times, targets in ((10, {"reach": 0}), (50, {"aim": 0})):
        with serving(folder, times * DEVICES) as devices:
            config = configure(folder / f"load{times}", devices.toml())
            core = str(min(os.sched_getaffinity(0)))
            with daemon(config, "taskset", "--cpu-list", core, PRESSLEDGER) as process:
                wait_for(devices.all_polled, 300)
                time.sleep(_WARM_UP)
                start, before = time.monotonic(), gauges.cpu_seconds(process)
                time.sleep(seconds)
                share = (gauges.cpu_seconds(process) - before) / seconds
                missed = devices.lateness(start, start + seconds)[1]
        show(f"Polls missed at {times * READINGS:,} readings/s, on one core", missed, **targets)
        show("… and the share of that core", 100 * share, "%")
        shutil.rmtree(config.parent)


def _sealing(config):
    """A run of a minute meets no hour's end, so hours of the same polls are logged and sealed here.

    The last is left for the daemon to seal, so that its peak memory includes that.
    """
    plant, random = load_plant(config), np.random.default_rng(1)
    first = int(time.time() * SECOND) // HOUR * HOUR - 4 * HOUR
    with Store.open(plant.store.path) as store:
        _log_an_hour(plant, store, first, random)
        store.seal(first + HOUR)
        _log_an_hour(plant, store, first + HOUR, random)
        _settle(config)
        this = psutil.Process()
        cpu, written = time.process_time(), gauges.bytes_written(this)
        store.seal(first + 2 * HOUR)
        _settle(config)
        cpu, written = time.process_time() - cpu, gauges.bytes_written(this) - written
        kept = _bytes_in_use(config)
        _log_an_hour(plant, store, first + 2 * HOUR, random)
    return SimpleNamespace(cpu=cpu / 3600, written=written / (3600 * READINGS), kept=kept / (7200 * READINGS))


def _log_an_hour(plant, store, hour, random):
    series = [plant.series(point) for point in plant.points]
    layouts = [tuple(series[at : at + POINTS]) for at in range(0, len(series), POINTS)]
    values = [temperatures(random, np.arange(3600)) for _ in layouts]
    late = random.exponential(2, (3600, len(layouts))).astype(int).tolist()  # ms, as answers come
    with store.writing():
        for second in range(3600):
            times = (hour + second * SECOND + ms for ms in late[second])
            store.readings.append([*map(Poll, layouts, times, (each[second].tolist() for each in values))])


def _ask(config, query):
    with closing(sqlite3.connect(config.with_name("data") / "record.sqlite")) as database:
        return database.execute(query).fetchone()


def _settle(config):
    _ask(config, "PRAGMA wal_checkpoint(TRUNCATE)")


def _bytes_in_use(config):
    """Pages that sealing has freed are filled again by the next hour's polls."""
    pages = "SELECT * FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    total, free, size = _ask(config, pages)
    return (total - free) * size


def _is_sealed_up(config):
    return not _ask(config, f"SELECT 1 FROM open_hours WHERE hour < {time.time() * SECOND - 1.5 * HOUR}")
