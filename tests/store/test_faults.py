import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from pressledger.service.errors import PressledgerError
from pressledger.service.store import Store, batches, database, schema
from pressledger.service.store.errors import StoreDamaged, StoreFull, StoreLocked, StoreReadOnly, StoreTooNew
from pressledger.service.store.files import DATABASE, set_aside
from pressledger.service.store.lock import daemon_lock, daemon_running
from pressledger.service.store.verify import verify
from pressledger.service.times import HOUR, LATEST, MINUTE
from support.record import CHAMBER, T0, TOTAL, behind_its_back, imported, polls

KILLED_WHILE_CREATING = """
import os, signal, sys
from pressledger.service.store import Store, migrate
upgrade = migrate.upgrade
migrate.upgrade = lambda connection: upgrade(connection) or os.kill(os.getpid(), signal.SIGKILL)
Store.open(sys.argv[1])
"""


def test_the_migrations_make_the_tables_that_the_code_describes(store):
    with store.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        pragmas = [
            connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("journal_mode", "synchronous")
        ]
    assert pragmas == ["wal", 2]


def test_an_up_to_date_store_opens_without_alembic(store):
    script = "import sys, pressledger.service.store as s; s.Store.open(sys.argv[1]); print(*sys.modules)"
    assert b"alembic" not in subprocess.check_output([sys.executable, "-c", script, store.folder])


def test_a_kill_while_creating_leaves_nothing_half_made(tmp_path):
    assert subprocess.call([sys.executable, "-c", KILLED_WHILE_CREATING, tmp_path]) == -signal.SIGKILL
    with closing(sqlite3.connect(tmp_path / DATABASE)) as sql:
        assert sql.execute("SELECT * FROM sqlite_master").fetchall() == []
    with Store.open(tmp_path) as store:
        assert verify(store).faults == []


def test_several_may_race_to_create_it(tmp_path):
    def first_use(_):
        with Store.open(tmp_path / "odd ?#% name") as store:
            return store.journal.append("hello", "", {}).seq

    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(first_use, range(6))) == [1, 2, 3, 4, 5, 6]


def test_a_stop_after_any_commit_of_a_seal_or_an_import_leaves_all_or_none(store, tmp_path, monkeypatch):
    """What is on disk after each commit is what a kill at that moment would leave."""
    store.readings.append(polls(T0, 4, 30 * MINUTE))
    moments, outermost = [], database.Database._outermost

    def copying(self, writes):
        yield from outermost(self, writes)
        if writes:
            moments.append(tmp_path / str(len(moments)))
            moments[-1].mkdir()
            with (
                closing(sqlite3.connect(self.path)) as live,
                closing(sqlite3.connect(moments[-1] / DATABASE)) as copy,
            ):
                live.backup(copy)

    with monkeypatch.context() as patch:
        patch.setattr(batches, "_TRANSACTION_SIZE", 1)
        patch.setattr(database.Database, "_outermost", copying)
        store.seal(LATEST)
        imported(store, CHAMBER, T0 - HOUR * np.arange(1, 4), 1)
    counts = set()
    for folder in moments:
        with Store.open(folder) as restarted:
            for _ in range(2):
                assert restarted.readings.between(TOTAL, 0, LATEST).value.tolist() == [0, 1, 2, 3]
                counts.add(len(restarted.readings.between(CHAMBER, 0, T0)))
                assert verify(restarted).faults == []
                restarted.seal(LATEST)
            with restarted.database.reading() as sql:
                left = [
                    sql.exec_driver_sql(f"SELECT count(*) FROM {name}").scalar()
                    for name in ("recent", "blocks")
                ]
            assert left in ([0, 4], [0, 7])
    assert counts == {0, 3}


def test_a_newer_store_is_refused_untouched(store):
    store.close()
    behind_its_back(store.folder, "PRAGMA user_version = 999")
    before = {path: path.read_bytes() for path in store.folder.iterdir()}
    with pytest.raises(StoreTooNew, match="install that release"):
        Store.open(store.folder)
    assert {path: path.read_bytes() for path in store.folder.iterdir()} == before


def test_a_damaged_database_is_set_aside_whole(tmp_path):
    (tmp_path / DATABASE).write_bytes(b"rubbish" * 999)
    with pytest.raises(StoreDamaged, match="restore"):
        Store.open(tmp_path)
    assert (set_aside(tmp_path) / DATABASE).read_bytes() == b"rubbish" * 999
    Store.open(tmp_path).close()
    assert set_aside(tmp_path).name == "set-aside-2"


def test_a_damaged_block_is_an_error_and_never_a_number(store):
    imported(store, CHAMBER, [T0], [1])
    behind_its_back(store.folder, "UPDATE blocks SET data = substr(data, 1, length(data) - 1)")
    with pytest.raises(StoreDamaged):
        store.readings.between(CHAMBER, 0, LATEST)


@pytest.mark.parametrize(
    ("pragma", "cure", "error"),
    [
        ("max_page_count = 1", "max_page_count = 99999", StoreFull),
        ("query_only = 1", "query_only = 0", StoreReadOnly),
    ],
)
def test_a_full_or_read_only_database_keeps_nothing_of_the_commit_and_recovers(store, pragma, cure, error):
    def apply(setting):
        with store.database.reading() as connection:
            connection.exec_driver_sql(f"PRAGMA {setting}")

    apply(pragma)
    with pytest.raises(error):
        store.readings.append(polls(T0, 5000))
    apply(cure)
    store.readings.append(polls(T0, 3))
    assert len(store.readings.between(TOTAL, 0, LATEST)) == 3
    assert verify(store).faults == []


def test_a_locked_database_can_be_read_and_is_written_once_it_is_free(store, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.01)
    with closing(sqlite3.connect(store.database.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with Store.open(store.folder) as second:
            with pytest.raises(StoreLocked):
                second.notes.set("a", 1)
            assert second.notes.get("a") is None
            other.rollback()
            second.notes.set("a", 2)
    assert store.notes.get("a") == 2


def test_a_second_daemon_is_refused_with_the_first_ones_process(tmp_path):
    assert not daemon_running(tmp_path)
    with daemon_lock(tmp_path):
        assert daemon_running(tmp_path)
        with pytest.raises(PressledgerError, match=f"process {os.getpid()}"), daemon_lock(tmp_path):
            pass
    assert not daemon_running(tmp_path)


def test_every_file_belongs_to_the_owner_of_the_folder_even_when_root_made_it(tmp_path):
    if os.geteuid() == 0:
        shutil.chown(tmp_path, 12345, 12345)
    with Store.open(tmp_path / "data") as store, daemon_lock(store.folder):
        imported(store, CHAMBER, [T0], [1])
        owners = {path.name: path.stat().st_uid for path in tmp_path.rglob("*")}
    assert f"{DATABASE}-wal" in owners
    assert set(owners.values()) == {tmp_path.stat().st_uid}
