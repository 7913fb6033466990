import json
from contextlib import closing
from datetime import UTC
from types import SimpleNamespace

import pytest
from sqlalchemy import text

from pressledger.service.collector.database import Database
from pressledger.service.collector.filing import file_messages
from pressledger.service.store import Store
from pressledger.service.times import local
from support.clock import FakeClock
from support.mosquitto import broker  # noqa: F401
from support.postgres import Postgres


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def place(request, tmp_path):
    if request.param == "sqlite":
        return str(tmp_path / "office.db")
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(place):
    with closing(Database(place)) as database:
        database.prepare()
        yield database


@pytest.fixture
def query(database):
    """Plain SQL, as a BI tool would send it."""

    def rows(sql):
        with database.reading() as connection:
            return [tuple(row) for row in connection.execute(text(sql))]

    return rows


@pytest.fixture
def collect(database):
    def file(*messages):
        file_messages(database, [(one.topic, one.payload) for one in messages], local(FakeClock().now(), UTC))

    return file


@pytest.fixture(scope="session")
def sent(tmp_path_factory):
    """The message that a plant's `queue_…` function makes, with any later change to its payload."""
    with Store.open(tmp_path_factory.mktemp("plant")) as store:

        def message(queue, *arguments, **altered):
            with store.writing():
                queue(store, *arguments)
                [row] = store.outbox.oldest(2)
                store.outbox.remove([row.seq])
            payload = json.dumps(json.loads(row.message.payload) | altered).encode()
            return SimpleNamespace(topic=row.message.topic, payload=payload, retain=row.message.retain)

        yield message
