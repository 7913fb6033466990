"""Cached values, which whoever keeps one can work out again from the record.

They are overwritten, so they are outside the chain. Each has a digest instead, and one that was altered
counts as absent.
"""

import json
from typing import Any

from sqlalchemy import bindparam, select

from pressledger.service.store.database import Database
from pressledger.service.store.journal import digest_of
from pressledger.service.store.schema import notes

_GET = select(notes.c.value, notes.c.digest).where(notes.c.key == bindparam("key"))
_SET = notes.insert().prefix_with("OR REPLACE")


class Notes:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, key: str) -> Any:
        with self._database.reading() as connection:
            row = connection.execute(_GET, {"key": key}).first()
        return json.loads(row.value) if row and row.digest == digest_of(key, row.value) else None

    def set(self, key: str, value: Any) -> None:
        text = json.dumps(value)
        with self._database.writing() as connection:
            connection.execute(_SET, {"key": key, "value": text, "digest": digest_of(key, text)})
