"""Verified copies of the record, each one file, and the way back from one."""

import re
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from pressledger.service.clock import Clock
from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.store.database import Database, connect
from pressledger.service.store.errors import StoreDamaged, StoreError
from pressledger.service.store.files import (
    DATABASE,
    DATABASE_FILES,
    explained,
    hand_over,
    make_folder,
    set_aside,
    sync,
)
from pressledger.service.store.lock import daemon_lock, turn
from pressledger.service.store.migrate import open_database, version_of
from pressledger.service.store.store import Store
from pressledger.service.store.verify import Verdict, verify
from pressledger.service.times import Millis, local, to_millis

RESTORE = "store.restore"
_STAMP = "%Y%m%dT%H%M%SZ"
_ROOM_TO_LOG = 64 << 20  # bytes that a copy must leave free


class Copy(NamedTuple):
    path: Path
    at: Millis
    sound: bool


def backup_folder(plant: Plant) -> Path:
    return plant.backup.folder if plant.backup else plant.store.path / "backups"


def copies(folder: Path, site: str) -> list[Copy]:
    """This site's, oldest first."""
    name = re.compile(rf"{re.escape(site)}-(\d{{8}}T\d{{6}}Z)(\.faulty)?\.sqlite")
    with explained(folder):
        paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [
        Copy(path, to_millis(datetime.fromisoformat(match[1]), UTC), not match[2])
        for path in paths
        if (match := name.fullmatch(path.name))
    ]


def backup_due(plant: Plant, now: Millis) -> bool:
    """Whether the folder lacks a copy from since the last scheduled time."""
    if plant.backup is None:
        return False
    today = local(now, plant.zone).date()
    times = (datetime.combine(today - timedelta(days), plant.backup.at) for days in range(3))
    scheduled = max(at for time in times if (at := to_millis(time, plant.zone)) <= now)
    return not any(scheduled <= copy.at <= now for copy in copies(plant.backup.folder, plant.site.id))


def make_backup(plant: Plant, store: Store, folder: Path | None = None) -> tuple[Path, Verdict]:
    """Blocks this thread, but not the logging. Old copies are cleared only from the [backup] folder."""
    target, site = folder or backup_folder(plant), plant.site.id
    name, partial = f"{site}-{local(store.clock.now(), UTC):{_STAMP}}", target / f"{site}.partial"
    with turn(store.folder, "backup"), explained(target):
        make_folder(target, like=None if folder else store.folder)  # the daemon's copies go there too
        try:
            _copy(store.database.path, partial)
            with Store(Database(partial), store.clock) as copy:
                verdict = verify(copy, plant.zone)
            # A record with a fault is still worth a copy, but that never takes a sound one's place.
            path = partial.replace(target / f"{name}{'.faulty' if verdict.faults else ''}.sqlite")
        finally:
            _remove(partial)
        sync(target)
        if plant.backup and folder is None:
            alike = [
                one for one in copies(target, site) if one.sound != bool(verdict.faults) and one.path != path
            ]
            alike.sort(
                key=lambda one: one.at <= store.clock.now()
            )  # those of a clock that was ahead go first
            for old in alike[::-1][0 if verdict.faults else plant.backup.keep - 1 :]:
                old.path.unlink()
    if verdict.faults:
        raise StoreDamaged(path, f"{verdict.faults[0].where}: {verdict.faults[0].what}")
    return path, verdict


def restore(
    backup: Path, folder: Path, clock: Clock, *, replace: bool, by: str
) -> tuple[Verdict, Path | None]:
    """Returns what the backup holds, and where the store that was there has been set aside."""
    if not backup.is_file():
        raise InputError(f"{backup}: no such file; name one that `pressledger backup` made")
    partial = folder / "restoring.partial"
    with daemon_lock(folder), turn(folder, "staging"), explained(folder):
        occupied = any((folder / name).exists() for name in DATABASE_FILES)
        if occupied and not replace:
            raise InputError(f"{folder}: there is a record here; give --replace to set it aside and go on")
        try:
            verdict = _prepare(backup, partial, clock, by)
            aside = set_aside(folder) if occupied else None
            partial.replace(folder / DATABASE)
        finally:
            _remove(partial)
        sync(folder)
    return verdict, aside


def _prepare(backup: Path, partial: Path, clock: Clock, by: str) -> Verdict:
    refusal = f"{backup}: not restored, as it is not a sound backup ({{}}); try another"
    try:
        with explained(backup):
            if not version_of(backup):
                raise InputError(refusal.format("it is empty"))
        with explained(partial.parent):
            _copy(backup, partial)
        with Store(open_database(partial), clock) as store:
            verdict = verify(store)
            if verdict.faults:
                raise InputError(refusal.format(f"{verdict.faults[0].where}: {verdict.faults[0].what}"))
            store.journal.append(RESTORE, "", {"file": backup.name, "by": by})
    except StoreDamaged as error:
        raise InputError(refusal.format(error.fault)) from None
    return verdict


def _copy(source: Path, target: Path) -> None:
    _remove(target)
    if shutil.disk_usage(target.parent).free < (needed := source.stat().st_size + _ROOM_TO_LOG):
        raise StoreError(f"{target.parent}: a copy of the record needs {needed >> 20:,} MiB; free some space")
    address = f"{source.absolute().as_uri()}?mode=ro"
    with (
        closing(sqlite3.connect(address, uri=True)) as original,
        closing(connect(target, create=True)) as copy,
    ):
        hand_over(target)
        original.backup(copy)  # in one step, and so of one snapshot
        copy.execute("PRAGMA journal_mode = DELETE")


def _remove(database: Path) -> None:
    for suffix in ("", "-wal", "-shm", "-journal"):
        database.with_name(database.name + suffix).unlink(missing_ok=True)
