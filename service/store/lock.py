"""Locks between processes. The kernel drops each when its holder ends, however it ends."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pressledger.service.errors import PressledgerError
from pressledger.service.store.files import explained, hand_over, make_folder

_DAEMON = "daemon.lock"


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    with explained(path.parent):
        make_folder(path.parent)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o644)
    try:
        hand_over(path)
        yield descriptor
    finally:
        os.close(descriptor)


def _take(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def turn(folder: Path, name: str) -> Iterator[None]:
    """Waits until no other thread or process is at the job of this name."""
    with _opened(folder / f"{name}.lock") as descriptor:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextmanager
def daemon_lock(folder: Path) -> Iterator[None]:
    """Held by the one process that may poll into this store."""
    with _opened(folder / _DAEMON) as descriptor:
        for _ in range(20):  # daemon_running holds it for an instant
            if _take(descriptor, fcntl.LOCK_EX):
                break
            time.sleep(0.01)
        else:
            holder = os.pread(descriptor, 10, 0).strip()
            process = f" (process {int(holder)})" if holder.isdigit() else ""
            raise PressledgerError(
                f"{folder}: pressledger is already running on this store{process}; stop that one first"
            )
        try:
            os.pwrite(descriptor, b"%10d\n" % os.getpid(), 0)
        except OSError:  # a full disk is no reason not to start
            os.ftruncate(descriptor, 0)
        yield


def daemon_running(folder: Path) -> bool:
    try:
        with (folder / _DAEMON).open("rb") as file:
            return not _take(file.fileno(), fcntl.LOCK_SH)
    except FileNotFoundError:
        return False
