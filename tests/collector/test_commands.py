"""`sites`, and what `collect` refuses to start with."""

import csv
import sqlite3
import sys
from contextlib import closing
from datetime import UTC

import pytest
from sqlalchemy import update

from pressledger.service.collector import tables
from pressledger.service.collector.database import Database, DatabaseError
from pressledger.service.upstream.messages import queue_balance, queue_excursion, queue_head, status_message
from support.cli import attempt, run, run_json
from support.clock import FakeClock
from support.mqtt import balance, excursion
from support.peers import free_port

NO_PLANT = "absent.toml"


def test_sites_lists_the_latest_status_and_the_missing_months(collect, sent, place):
    collect(
        sent(queue_balance, balance("2025-09"), 1),
        sent(queue_balance, balance("2025-11", status="exceeds"), 2),
        sent(queue_excursion, "riverside", excursion()),
        status_message("riverside", online=True, connected_at="2026-01-02T08:00:00-06:00"),
        status_message("hilltop", online=False, connected_at="2026-01-02T08:00:00-06:00"),
    )
    command, clock = (NO_PLANT, "sites", "--database", place), FakeClock("2026-01-15T12:00")
    hilltop, riverside = run_json(*command, clock=clock)
    assert (hilltop["online"], hilltop["status"], hilltop["missing"]) == (False, None, [])
    assert riverside | {"version": None} == {
        "site": "riverside",
        "online": True,
        "heard_at": "2026-01-15T12:00:00+00:00",
        "version": None,
        "source": "gravure",
        "rule": "qq",
        "period": "2025-11",
        "status": "exceeds",
        "revision": 2,
        "ended": True,
        "missing": ["2025-10", "2025-12"],
        "ongoing_excursions": 1,
        "conflicts": [],
    }
    rows = list(csv.DictReader(run(*command, "--csv", clock=clock).splitlines()))
    assert [row["missing"] for row in rows] == ["", "2025-10; 2025-12"]
    shown = " ".join(run(*command, clock=clock).split())
    assert "riverside online 2026-01-15 12:00 gravure 2025-11 r2 exceeds 2025-10, 2025-12" in shown
    assert "hilltop offline 2026-01-15 12:00 no balance yet" in shown


def test_sites_shows_conflicts_and_what_was_set_aside(collect, sent, place):
    collect(
        *(sent(queue_balance, balance(status=status), 1) for status in ("complies", "exceeds")),
        *(sent(queue_head, "riverside", UTC, seq=7, digest=digest) for digest in ("aa", "bb")),
        *(sent(queue_excursion, "riverside", excursion(worst=worst)) for worst in (1400, 1440)),
        sent(queue_balance, balance(), 1, site="hilltop"),
    )
    [site] = run_json(NO_PLANT, "sites", "--database", place)
    assert site["status"] == "conflict"
    assert site["conflicts"] == [
        "balance gravure 2025-11 revision 1",
        "excursion chamber 2025-11-03T07:00Z revision 1",
        "head 7",
    ]
    shown = run(NO_PLANT, "sites", env={"PRESSLEDGER_COLLECT_DATABASE": place})
    assert "riverside: head 7 came in different forms" in shown
    assert "Messages set aside: 1;" in shown


def test_sites_creates_nothing(place, tmp_path):
    done = attempt(NO_PLANT, "sites", "--database", place)
    assert (done.status, "holds nothing collected" in done.err, list(tmp_path.iterdir())) == (2, True, [])


def test_tables_of_a_later_release_are_left_alone(database, collect):
    with database.writing() as connection:
        connection.execute(update(tables.schema).values(version=2))
    for use in (database.prepare, collect):
        with pytest.raises(DatabaseError, match="upgrade pressledger"):
            use()


def test_a_database_with_someone_elses_tables_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp.db")) as other:
        other.execute("CREATE TABLE sites (name)")
    with (
        closing(Database(str(tmp_path / "erp.db"))) as database,
        pytest.raises(DatabaseError, match="not ours"),
    ):
        database.prepare()


def test_an_encoding_that_some_message_would_not_fit_is_refused(postgres):
    place = postgres.new_database("ENCODING 'LATIN1' TEMPLATE template0")
    with closing(Database(place)) as database, pytest.raises(DatabaseError, match="UTF8"):
        database.prepare()


@pytest.mark.parametrize(
    ("flags", "status", "cure"),
    [
        (["--broker", "broker"], 2, "--broker: not a broker's address"),
        (["--broker", "mqtt://office:sesame@127.0.0.1:{port}"], 2, "does not belong in the URL"),
        (["--broker", "mqtts://127.0.0.1:{port}", "--ca", "absent.pem"], 2, "absent.pem: No such file"),
        (["--protocol", "4"], 2, "--protocol"),
        (["--client-id", ""], 2, "--client-id"),
        (["--password-file", "absent"], 2, "--password-file: cannot read"),
        (["--database", ":memory:"], 2, "give a file's path"),
        (["--database", "mysql://office:sesame@127.0.0.1:{port}/x"], 2, "give a file's path"),
        (["--database", "postgresql://office:sesame@127.0.0.1:{port}/x"], 1, "Connection refused"),
        (["--database", "postgresql://office:a@sesame@127.0.0.1:{port}/x"], 2, "as %40"),
        (["--database", "absent/office.db"], 1, "unable to open"),
    ],
)
def test_collect_names_what_is_wrong_and_never_a_password(flags, status, cure, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    port = free_port()
    flags = [flag.format(port=port) for flag in ["--broker", "mqtt://127.0.0.1:{port}", *flags]]
    done = attempt(NO_PLANT, "collect", *flags)
    assert (done.status, cure in done.err, "sesame" in done.err) == (status, True, False), done.err


def test_postgresql_without_its_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    done = attempt(NO_PLANT, "sites", "--database", f"postgresql://127.0.0.1:{free_port()}/office")
    assert (done.status, "install pressledger[postgres]" in done.err) == (2, True)
