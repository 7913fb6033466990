"""A box with the simulated plant before it, and the lives of the processes that run on it."""

import json
import math
import multiprocessing
import os
import shutil
import signal
import threading
import time
from contextlib import contextmanager
from typing import NamedTuple

from faults import child

from pressledger.service.plant.load import load_plant
from pressledger.service.store import Store
from pressledger.service.times import MINUTE
from pressledger.simulators.files import plant_toml, write_files
from pressledger.simulators.history import History
from support import cli
from support.peers import wait_for

SEED = int(os.environ.get("FAULTS_SEED", 1))
KILLS = int(os.environ.get("FAULTS_KILLS", 0))  # 0: the short campaign
PATIENCE = 120  # seconds; it only ends a test that has failed

# Each process is forked from one that has done the imports, which take longer than most lives here.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [
        "pressledger.service.daemon.process",
        "pressledger.service.cli.imports",
        "pressledger.service.upstream.uplink",
        "pressledger.drivers.modbus.client",
        "pressledger.drivers.opcua.session",
        "alembic.command",
        "pytest",
    ]
)


class Taken(NamedTuple):
    """A reading as it left the poller."""

    point: str
    time: int
    value: float | None
    quality: int
    true_time: int
    instant: float  # on this machine's monotonic clock


class Life:
    def __init__(self, arguments, dial, options):
        self.taken = []
        self.safe = 0  # how many of those had been taken when the last commit that succeeded began
        self.commits = self.failures = self.buffered = self.dropped = 0
        self.died_in = self.ended_at = None
        self.log = ""
        self._dial, self._committing = dial, 0
        (events, their_events), (log, their_log) = PROCESSES.Pipe(False), PROCESSES.Pipe(False)
        self.process = PROCESSES.Process(
            target=child.main, args=(arguments, dial, options, their_events, their_log)
        )
        self.process.start()
        their_events.close()
        their_log.close()
        self._listeners = [
            threading.Thread(target=_listen, args=pair, daemon=True)
            for pair in ((events, self._hear), (log, self._note))
        ]
        for listener in self._listeners:
            listener.start()

    def _hear(self, line):
        match json.loads(line):
            case ["poll", time_, true_time, instant, points, values, qualities]:
                self.taken += [
                    Taken(point, time_, None if math.isnan(value) else value, quality, true_time, instant)
                    for point, value, quality in zip(points, values, qualities, strict=True)
                ]
            case ["committing"]:
                self._committing = len(self.taken)
            case ["committed", *_]:
                self.safe, self.commits = self._committing, self.commits + 1
            case ["failed", buffered, dropped]:
                self.buffered, self.dropped, self.failures = buffered, dropped, self.failures + 1
            case ["dying", stage, instant]:
                self.died_in, self.ended_at = stage, instant

    def _note(self, line):
        self.log += line

    def until(self, condition, or_death=False):
        def met():
            alive = self.process.is_alive()
            assert alive or or_death, f"it ended with {self.process.exitcode}:\n{self.log}"
            return condition() or not alive

        return wait_for(met, PATIENCE)

    def hurry_until(self, condition):
        """Time runs up to ten times as fast meanwhile, through an alarm's delay or a wait to try again."""
        self.until(lambda: self._dial.skip(180) or condition())

    def says(self, *phrases):
        """In one line of its log."""
        self.hurry_until(lambda: any(all(p in line for p in phrases) for line in self.log.splitlines()))

    def reads(self, points, good=True):
        """Waits for a new reading of each, good or else bad."""
        since, now = len(self.taken), self._dial.true()

        def read():
            return {t.point for t in self.taken[since:] if t.true_time > now and (t.quality == 0) == good}

        self.until(lambda: set(points) <= read())

    def stores(self):
        """Waits until all that it has taken so far is on disk."""
        taken, commits = len(self.taken), self.commits
        self.until(lambda: self.safe >= taken and self.commits > commits)

    def end(self, how=signal.SIGTERM):
        if how and self.process.is_alive():
            self.ended_at = self.ended_at or time.monotonic()
            os.kill(self.process.pid, how)
        self.process.join(PATIENCE)
        for listener in self._listeners:
            listener.join(PATIENCE)
        return self.process.exitcode

    def stop(self):
        assert self.end() == 0, self.log


def _listen(pipe, take):
    with pipe, open(pipe.fileno(), closefd=False, errors="replace") as lines:
        for line in lines:
            take(line)


class Box:
    def __init__(self, folder, simulator, dial):
        self.folder, self.simulator, self.dial = folder, simulator, dial
        self.data = folder / "data"
        self.config = write_files(folder, plant_toml(simulator.ports))
        self.lives = []

    def install(self, at, broker=None, materials=True):
        """The meters count from `at`, which is now."""
        self.dial.be_wrong_by(0)
        self.dial.skip_to(at)
        self.since = at
        toml = plant_toml(self.simulator.ports, interval="0.25 s", since=at)
        write_files(self.folder, toml + (f'\n[upstream]\nurl = "{broker}"\n' if broker else ""))
        self.plant = load_plant(self.config)
        self.points = list(self.plant.points)
        if materials:
            self.run("import", "materials", self.folder / "materials.csv")

    def start(self, *arguments, **options):
        command = ["-c", str(self.config), *map(str, arguments or ["run"])]
        self.lives.append(Life(command, self.dial, child.Options(**options)))
        return self.lives[-1]

    def start_logging(self, **options):
        life = self.start(**options)
        life.reads(self.points)
        life.stores()
        return life

    def run(self, *arguments):
        return cli.run(self.config, *arguments, clock=self.dial)

    def json(self, *arguments):
        return cli.run_json(self.config, *arguments, clock=self.dial)

    def historian(self, start, end):
        """A file of what the plant's own historian has: every ten minutes, and so at each midnight."""
        history = History.of(self.simulator.model, start, end, 10 * MINUTE)
        with (path := self.folder / "readings.csv").open("w") as file:
            history.write_csv(file)
        return path

    @contextmanager
    def store(self):
        with Store.open(self.data, self.dial) as store:
            yield store

    @contextmanager
    def copy_of_store(self):
        """Of one that no process has open. The next life then meets the files just as the last left them."""
        copy = shutil.copytree(self.data, self.folder / "copy")
        try:
            with Store.open(copy, self.dial) as store:
                yield store
        finally:
            shutil.rmtree(copy)

    def journal(self, kind):
        with self.store() as store:
            return store.journal.find(kind)
