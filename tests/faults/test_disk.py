"""A disk that is full or read-only, and a database that is locked or damaged."""

import os
import resource
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager, suppress

import pytest
from faults import judge
from faults.rig import KILLS

from pressledger.service.store.errors import StoreDamaged
from pressledger.service.store.files import DATABASE
from pressledger.service.store.verify import verify
from pressledger.service.times import DAY, HOUR, MINUTE
from support.clock import at

NOON = at("2026-04-14T12:00-05:00")
MONTHS_END = at("2026-05-01T00:00-05:00")


class Disk:
    """A small file system of its own where one can be mounted; elsewhere, a limit on the child's files."""

    def __init__(self, folder):
        folder.mkdir()
        self._folder, self._filler = folder, folder / "filler"
        command = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", folder]
        self.mounted = os.geteuid() == 0 and subprocess.run(command, capture_output=True).returncode == 0

    def close(self):
        if self.mounted:
            subprocess.run(["umount", "--lazy", self._folder], check=True)

    @contextmanager
    def full(self, get_life):
        if self.mounted:
            with suppress(OSError), self._filler.open("wb", buffering=0) as filler:
                while True:
                    filler.write(bytes(1 << 16))
        life = get_life()
        limits = resource.prlimit(life.process.pid, resource.RLIMIT_FSIZE)
        if not self.mounted:
            resource.prlimit(life.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        yield life
        self._filler.unlink(missing_ok=True)
        resource.prlimit(life.process.pid, resource.RLIMIT_FSIZE, limits)


@pytest.fixture
def disk(box):
    with closing(Disk(box.data)) as disk:
        yield disk


def rides_out(life, cause):
    """It raises an alarm that says why it cannot store, and goes on polling and trying."""
    life.says("ALARM store/record", cause)
    failures, buffered = life.failures, life.buffered
    life.until(lambda: life.failures > failures and life.buffered > buffered)


def test_a_full_disk_over_a_months_end_loses_nothing_and_the_month_closes_once_there_is_space(
    box, disk, broker
):
    box.install(MONTHS_END - 2 * HOUR, broker.url)
    box.run("import", "readings", box.historian(box.since, box.since + 1))
    with broker.watch() as seen:
        life = box.start_logging()
        with disk.full(lambda: life):
            rides_out(life, "the disk is full" if disk.mounted else "free space")
            for time in (MONTHS_END - 10 * MINUTE, MONTHS_END):
                box.dial.skip_to(time)
                life.reads(box.points)
        life.until(lambda: judge.published(seen, "gravure", "2026-04"))
        life.hurry_until(lambda: judge.alarm_changes(seen, "store/record") == ["raised", "cleared"])
        life.stop()
    assert judge.lost(box) == []
    [balance] = judge.published(seen, "gravure", "2026-04")
    assert balance["figures"]["Mr"] == pytest.approx(
        box.simulator.model.truth(box.since, MONTHS_END).recovered_kg, rel=0.01
    )


def test_after_a_start_on_a_full_disk_what_waits_is_bounded_and_each_reading_dropped_is_on_record(box, disk):
    box.install(NOON)
    with disk.full(lambda: box.start(buffer=20_000)) as life:
        life.until(lambda: life.dropped > 100)
        assert life.buffered < 20_000 / 9  # no reading takes fewer bytes
    life.stores()
    life.stop()
    lost, records = judge.lost(box), box.journal("readings_dropped")
    assert len(lost) == sum(record.body["readings"] for record in records) > 100
    assert all(any(r.start - 1000 <= taken.time < r.end for r in records) for taken in lost)


def test_a_database_that_another_program_locks_is_waited_for(box):
    box.install(NOON)
    life = box.start_logging(lock_wait=0.5)
    with closing(sqlite3.connect(box.data / DATABASE, timeout=60)) as other:
        other.execute("BEGIN EXCLUSIVE")
        rides_out(life, "another program has the record locked")
    life.says("CLEARED store/record")
    life.stop()
    assert judge.lost(box) == []


@pytest.mark.parametrize("last_life", ["SIGKILL", "SIGTERM"] if KILLS else ["SIGKILL"])
def test_a_start_on_a_read_only_folder_polls_and_stores_once_it_can(box, last_life):
    box.install(NOON)
    box.start_logging().end(signal.Signals[last_life])
    before = judge.lost(box)
    paths = [box.data, *box.data.iterdir()]
    for path in paths:
        path.chmod(path.stat().st_mode & ~0o222)
    life = box.start(unprivileged=True)
    rides_out(life, "check the owner and permissions")
    for path in [box.data, *box.data.iterdir()]:
        path.chmod(path.stat().st_mode | 0o200)
    life.says("CLEARED store/record")
    life.stop()
    assert judge.lost(box) == before


def test_a_database_that_a_power_cut_ruined_is_set_aside_whole_and_logging_goes_on(box):
    box.install(NOON)
    ruined = bytes(4096) + (box.data / DATABASE).read_bytes()[4096:]
    (box.data / DATABASE).write_bytes(ruined)
    life = box.start_logging()
    life.says("ALARM store_set_aside/record")
    life.stop()
    assert (box.data / "set-aside-1" / DATABASE).read_bytes() == ruined
    assert judge.lost(box) == []


@pytest.mark.parametrize("round_", range(max(KILLS // 5, 1)))
def test_damage_anywhere_never_stops_the_logging_nor_passes_for_a_reading(box, chance, round_):
    box.install(NOON)
    box.run("import", "readings", box.historian(NOON - HOUR, NOON))
    box.start_logging().stop()
    with box.store() as store:
        sound = sorted(judge.polled(box, store))
    content = bytearray((box.data / DATABASE).read_bytes())
    how, page = chance.choice(["zeros", "noise", "cut", "bit"]), chance.randrange(len(content) // 1024) * 1024
    if how == "cut":
        del content[page + 512 :]
    elif how == "bit":
        content[page + chance.randrange(1024)] ^= 1 << chance.randrange(8)
    else:
        content[page : page + 1024] = bytes(1024) if how == "zeros" else chance.randbytes(1024)
    (box.data / DATABASE).write_bytes(content)
    print(f"{how} in the page at {page}")
    with suppress(StoreDamaged), box.copy_of_store() as store:
        assert verify(store).faults or sorted(judge.polled(box, store)) == sound

    box.dial.skip(chance.choice([0, DAY]))
    box.start_logging().stop()
    kept = [box.data / DATABASE, *box.data.glob(f"set-aside-*/{DATABASE}")]
    assert max(path.stat().st_size for path in kept) >= len(content)
