import os
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from pressledger.service.errors import PressledgerError
from pressledger.service.store import Store, database
from pressledger.service.store.files import DATABASE
from pressledger.service.times import MINUTE
from support.clock import FakeClock
from support.logbook import Logbook, counts
from support.peers import wait_for
from support.record import full, locked

NOBODY = 65534


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory() as name:  # unlike tmp_path, another user can reach it
        yield Path(name)


@pytest.fixture
def book(folder):
    book = Logbook(folder, FakeClock(), most_bytes=3600)  # room for ten polls
    yield book
    book.close()


@pytest.fixture(autouse=True)
def no_waiting_for_a_lock(monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.01)


@contextmanager
def read_only(folder):
    user, files = os.geteuid(), list(folder.iterdir())
    for path in files:
        path.chmod(0o444)
    folder.chmod(0o555)
    os.seteuid(user or NOBODY)  # root could write regardless
    try:
        yield
    finally:
        os.seteuid(user)
        folder.chmod(0o755)
        for path in files:
            path.chmod(0o644)


def ruin(folder):
    with (folder / DATABASE).open("r+b") as file:
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("fault", "at_start", "says"),
    [
        (full, False, "disk"),
        (full, True, "disk"),
        (locked, False, "locked"),
        (locked, True, "locked"),
        (read_only, True, "permissions"),
    ],
)
def test_readings_wait_out_a_fault_of_the_store(book, folder, caplog, fault, at_start, says):
    caplog.set_level("INFO", "pressledger")
    book.log(2)
    if at_start:
        book.restart()
    with fault(folder):
        book.log(3)
        book.log(3)
        health = book.writer.health
    assert says in health.problem
    assert (health.buffered, health.dropped, health.since) == (6, 0, book.clock.now() - 3 * MINUTE)
    assert not book.writer.stalled
    book.log(1)
    assert book.values() == counts(1, 9)
    assert (book.writer.health.problem, book.writer.health.buffered) == (None, 0)
    assert [message.partition(":")[0] for message in caplog.messages] == [
        "readings wait in memory",
        "readings are being stored again",
    ]


def test_a_store_that_cannot_be_created_yet_is_created_when_it_can(book, folder):
    with read_only(folder):
        book.log(3)
    assert book.store is None
    book.log(1)
    assert book.values() == counts(1, 4)


def test_the_oldest_readings_make_room_and_their_loss_is_recorded(book, folder):
    book.log(2)
    began = book.clock.now()
    with locked(folder):
        for _ in range(25):
            book.log(1)
    assert (book.writer.health.buffered, book.writer.health.dropped) == (10, 15)
    book.writer.flush()
    book.writer.flush()
    assert book.values() == counts(1, 2) + counts(18, 27)
    [loss] = book.store.journal.find("readings_dropped")
    assert (loss.start, loss.end, loss.body["readings"]) == (began + MINUTE, began + 15 * MINUTE + 1, 15)
    assert "locked" in loss.body["reason"]


def test_a_backlog_longer_than_one_commit_is_stored_whole(folder):
    book = Logbook(folder, FakeClock())
    with closing(book):
        book.log(4500)
        assert book.values() == counts(1, 4500)


@pytest.mark.parametrize("at_start", [True, False])
def test_a_damaged_database_is_set_aside_and_logging_goes_on(book, folder, at_start):
    book.log(2)
    book.restart() if at_start else book.store.close()
    ruin(folder)
    damaged = (folder / DATABASE).read_bytes()
    book.log(3)
    assert book.values() == counts(3, 5)
    assert (book.writer.health.set_aside / DATABASE).read_bytes() == damaged
    [record] = book.store.journal.find("store_set_aside")
    assert folder / record.body["folder"] == book.writer.health.set_aside


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        (b"AUTOINCREMENT", b"A\xd5TOINCREMENT"),
        (b"polls BLOB", b"polts BLOB"),
        (b'{"series"', b'{"serieu"'),
        (b'{"series"', b'{"seri\xe5s"'),
    ],
)
def test_damage_that_sqlite_does_not_name_is_set_aside_too(book, sound, damaged):
    book.log(3)
    book.close()
    file = book.folder / "record.sqlite"
    file.write_bytes(file.read_bytes().replace(sound, damaged))
    book.restart()
    book.log(2)
    assert (book.values(), book.writer.health.set_aside.name) == ([4, 5], "set-aside-1")


def test_a_job_never_finds_another_database_under_its_store(book, folder):
    book.log(2)
    with book.writer.keeper.borrow() as store:
        store.close()
        ruin(folder)
        book.log(1)
        assert book.writer.health.set_aside is None
    book.log(1)
    assert book.values() == counts(3, 4)


def test_a_disk_that_damages_every_database_is_not_filled_with_them(book, folder):
    book.log(1)
    for _ in range(3):
        book.store.close()
        ruin(folder)
        book.log(1)
    assert len(list(folder.glob("set-aside-*"))) == 1
    assert "damaged" in book.writer.health.problem
    book.log(8)
    assert book.values() == counts(3, 12)


def test_readings_do_not_go_into_a_database_that_has_been_deleted(book, folder):
    book.log(2)
    (folder / DATABASE).unlink()
    book.log(2)
    book.restart()
    book.log(1)
    assert book.values() == counts(3, 5)


def test_its_thread_commits_unasked_and_once_more_at_a_stop(book, folder):
    book.writer.start()
    book.poll(2)
    book.writer.begun.result()
    with Store.open(folder) as other:
        wait_for(lambda: other.readings.newest_time() == book.clock.now())
    book.poll(2)
    book.writer.stop().result()
    assert book.values() == counts(1, 4)


def test_a_second_writer_on_one_store_is_refused(book, folder):
    book.log(1)
    with pytest.raises(PressledgerError, match="already running"):
        Logbook(folder, FakeClock()).writer.start()
