import json
import sqlite3
from contextlib import closing

import pytest

from pressledger.service.rules.entries import Entry, Material
from pressledger.service.store import Store, schema
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.store.outbox import Message
from pressledger.service.store.verify import verify
from pressledger.service.times import HOUR, LATEST
from support.cli import attempt, run, run_json
from support.record import CHAMBER, T0, behind_its_back, imported, polls

CHAMBER_AT_0 = "point chamber, the hour from 2026-01-15 00:00 UTC"
UNSEALED = "the unsealed polls of the hour from 2026-01-15 01:00 UTC"
BLOCK_COLUMNS = "batch, series, hour, imported, readings, good, checksum, outline, minutes, data"


@pytest.fixture
def filled(store):
    """Journal: 1 names, 2 and 3 hours opened, 4 a seal, 5 and 6 an import, 7 and 8 entries."""
    store.readings.append(polls(T0, 360))
    for poll in polls(T0 + HOUR, 3):
        store.readings.append([poll])
    store.seal(T0 + HOUR)
    imported(store, CHAMBER, [T0 - HOUR], [1])
    store.entries.add([Entry(fact=Material(name=name), at=T0, by="day engineer") for name in ("red", "blue")])
    store.outbox.put(Message("one", "topic", b'{"P": 17}'))
    store.notes.set("months", {"P": 17})
    return store


@pytest.mark.parametrize(
    ("script", "where"),
    [
        ("UPDATE journal SET body = replace(body, 'red', 'tan')", "entry 7 (material)"),
        ("UPDATE journal SET body = replace(body, 'degF', 'degC')", "journal record 1 (store.names)"),
        ("UPDATE journal SET body = CAST(x'ff' AS TEXT) WHERE seq = 7", "the journal"),
        ("DELETE FROM journal WHERE seq = 7", "entry or journal record 7"),
        ("DELETE FROM journal WHERE seq >= 7", "entry or journal record 7 to 8"),
        (
            "INSERT INTO journal SELECT 9, kind, key, 0, 1, at, body, digest FROM journal WHERE seq = 8",
            "entry 9 (material)",
        ),
        ("DELETE FROM head", "the chain's head"),
        ("UPDATE blocks SET minutes = zeroblob(480) WHERE id = 1", CHAMBER_AT_0),
        ("UPDATE blocks SET outline = NULL WHERE id = 1", CHAMBER_AT_0),
        ("DELETE FROM blocks WHERE id = 1", CHAMBER_AT_0),
        ("DELETE FROM blocks", CHAMBER_AT_0),
        (f"INSERT INTO blocks SELECT 9, {BLOCK_COLUMNS} FROM blocks WHERE id = 1", CHAMBER_AT_0),
        ("INSERT INTO staged VALUES (1)", "the readings of journal record 4"),
        ("DELETE FROM recent WHERE id = (SELECT max(id) FROM recent)", UNSEALED),
        ("DELETE FROM recent; DELETE FROM open_hours", UNSEALED),
        ("INSERT INTO recent SELECT max(id) + 1, digest, polls FROM recent", UNSEALED),
        ("INSERT INTO open_hours SELECT 2, hour, 0, digest, 0 FROM open_hours", UNSEALED),
        ("INSERT INTO recent VALUES (1, x'00', x'00')", "the unsealed polls"),
        ("UPDATE outbox SET payload = CAST('{\"P\": 15}' AS BLOB)", "message 1 in the outbox"),
        ("UPDATE notes SET value = replace(value, '17', '15')", "the cached value 'months'"),
        ("CREATE TRIGGER t AFTER INSERT ON recent BEGIN DELETE FROM notes; END", "the database"),
    ],
)
def test_a_change_behind_its_back_is_found_and_placed(filled, script, where):
    assert verify(filled).faults == []
    behind_its_back(filled.folder, script)
    assert where in [fault.where for fault in verify(filled).faults]


@pytest.mark.parametrize(
    "table", [table for table in schema.metadata.sorted_tables if table is not schema.staged], ids=str
)
def test_no_cell_that_can_alter_an_answer_can_be_changed_unseen(filled, table):
    with closing(sqlite3.connect(filled.database.path, isolation_level=None)) as sql:
        for column in table.c:
            if column.primary_key or column.name in ("sealing", "last_poll", "queued_at"):
                continue
            update = f'UPDATE {table.name} SET "{column.name}" = ? WHERE rowid = ?'
            for row, old in sql.execute(f'SELECT rowid, "{column.name}" FROM {table.name}').fetchall():
                for new in (old + 1 if isinstance(old, int) else b"\1", "text"):
                    sql.execute(update, (new, row))
                    assert verify(filled).faults, (column.name, row, new)
                sql.execute(update, (old, row))
    assert verify(filled).faults == []


def test_an_altered_cached_value_is_not_used(filled):
    behind_its_back(filled.folder, "UPDATE notes SET value = replace(value, '17', '15')")
    assert filled.notes.get("months") is None


def test_sealing_does_not_vouch_for_altered_polls(filled):
    behind_its_back(filled.folder, "UPDATE recent SET polls = (SELECT max(polls) FROM recent)")
    filled.readings.append(polls(T0 + 2 * HOUR, 2))
    with pytest.raises(StoreDamaged, match="stay unsealed"):
        filled.seal(LATEST)
    assert [fault.where for fault in verify(filled).faults] == [UNSEALED]
    assert len(filled.readings.outlines(CHAMBER, T0 + HOUR, LATEST)) == 1


def test_only_a_published_head_shows_a_chain_that_was_rewritten_whole(filled, tmp_path, clock):
    published = filled.head()[:2]
    filled.journal.append("later", "", {})
    assert verify(filled, published=published).faults == []
    with Store.open(tmp_path / "forged", clock) as forged:
        assert "cut off" in verify(forged, published=published).faults[0].what
        for _ in range(9):
            forged.journal.append("forged", "", {})
        assert verify(forged).faults == []
        assert "rewritten" in verify(forged, published=published).faults[0].what


def test_the_command_takes_a_head_either_way_and_fails_on_a_fault(filled, config):
    seq, digest, _ = filled.head()
    assert f"Head: 8:{digest}" in run(config, "verify", "--head", f"{seq}:{digest}")
    [result] = run_json(config, "verify", "--head", json.dumps({"seq": seq, "digest": digest, "site": "x"}))
    assert (result["intact"], result["sealed_readings"], result["recent_commits"]) == (True, 721, 3)
    assert attempt(config, "verify", "--head", "8:abc").status == 2
    assert attempt(config, "verify", "--head", f"7:{digest}").status == 1
    behind_its_back(filled.folder, "DELETE FROM blocks WHERE id = 1")
    done = attempt(config, "verify")
    assert done.status == 1
    assert "point chamber, the hour from 2026-01-14 18:00 CST: a block of readings was removed" in done.out
