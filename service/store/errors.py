"""What can go wrong with the store, each with its cure."""

import errno
import sqlite3
from pathlib import Path

from pressledger.service.errors import PressledgerError


class StoreError(PressledgerError):
    """The store could not do what was asked. Nothing of the failed step was kept."""


class StoreFull(StoreError):
    def __init__(self, folder: Path) -> None:
        super().__init__(f"{folder}: the disk is full; free some space on it")


class StoreLocked(StoreError):
    def __init__(self, folder: Path) -> None:
        super().__init__(f"{folder}: another program has the record locked; close it, or try again later")


class StoreReadOnly(StoreError):
    def __init__(self, folder: Path) -> None:
        super().__init__(
            f"{folder}: the record cannot be written; check the owner and permissions of this folder "
            "and its files, and that the disk is not mounted read-only"
        )


class StoreDamaged(StoreError):
    def __init__(self, place: Path | str, fault: str) -> None:
        super().__init__(
            f"{place}: the record is damaged ({fault}); run `pressledger verify` to see how far, "
            "and `pressledger restore` to bring back a backup"
        )
        self.fault = fault


class StoreTooNew(StoreError):
    def __init__(self, folder: Path, version: int) -> None:
        super().__init__(
            f"{folder}: a newer release wrote this record (format {version}), so it was left untouched; "
            "install that release, or restore a backup from before the upgrade"
        )


def explain(error: BaseException, folder: Path) -> StoreError | None:
    """The StoreError for a fault of SQLite or of the disk. None for anything else."""
    if isinstance(error, OSError):
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return StoreFull(folder)
        if error.errno in (errno.EROFS, errno.EACCES, errno.EPERM):
            return StoreReadOnly(folder)
        return StoreError(f"{folder}: {error.strerror}; check the path and the disk")
    # Python's sqlite3 cannot decode text that is damaged, nor SQLite's complaint if that quotes it.
    if isinstance(error, UnicodeDecodeError) and error.object.startswith(b"malformed database schema"):
        return StoreDamaged(folder, "malformed database schema")
    if isinstance(error, sqlite3.OperationalError) and str(error).startswith("Could not decode"):
        return StoreDamaged(folder, "it holds text that is not UTF-8")
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_FULL:
            return StoreFull(folder)
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED | sqlite3.SQLITE_PROTOCOL:
            return StoreLocked(folder)
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_PERM:
            return StoreReadOnly(folder)
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
            return StoreDamaged(folder, str(error))
        case sqlite3.SQLITE_ERROR if str(error).startswith(("no such", "unsupported file format")):
            return StoreDamaged(folder, str(error))
        case sqlite3.SQLITE_IOERR:
            return StoreError(f"{folder}: {error}; check the disk's health and its free space")
    return None
