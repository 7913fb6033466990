"""The store's folder: what is in it, and who owns that."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from pressledger.service.store.errors import explain

DATABASE = "record.sqlite"
# The log comes after the database: moved in this order, a kill between them leaves a log that SQLite
# discards, and never a database that looks whole without its last commits.
DATABASE_FILES = (DATABASE, f"{DATABASE}-wal", f"{DATABASE}-shm")


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turns the faults of SQLite and of the disk into StoreErrors."""
    try:
        yield
    except Exception as error:
        cause = error.orig if isinstance(error, DBAPIError) and error.orig else error
        if explanation := explain(cause, folder):
            raise explanation from error
        raise


def hand_over(path: Path, like: Path | None = None) -> None:
    """Gives what root made to the owner of `like`, or else of its folder, so that the daemon can open it."""
    if os.geteuid() == 0:
        folder = (like or path.parent).stat()
        with suppress(FileNotFoundError, PermissionError):  # some network disks let root chown nothing
            found = path.lstat()
            if folder.st_uid != 0 and found.st_uid == 0 and (path.is_dir() or found.st_nlink == 1):
                os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)


def make_folder(folder: Path, like: Path | None = None) -> None:
    if not folder.is_dir():
        make_folder(folder.parent, like)
        folder.mkdir(exist_ok=True)
        hand_over(folder, like)


def sync(folder: Path) -> None:
    """Makes a renaming in this folder outlast a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def set_aside(folder: Path) -> Path:
    """Moves a closed database into a new subfolder, which is returned. Nothing is deleted."""
    with explained(folder):
        aside = next(path for number in count(1) if not (path := folder / f"set-aside-{number}").exists())
        make_folder(aside)
        for name in DATABASE_FILES:
            with suppress(FileNotFoundError):
                (folder / name).rename(aside / name)
        sync(aside)
        sync(folder)
    return aside
