"""Scratch values. They are outside the chain, so nothing that could alter an answer belongs here."""

import json
from typing import Any

from sqlalchemy import bindparam, select

from pressledger.service.store.database import Database
from pressledger.service.store.schema import notes

_GET = select(notes.c.value).where(notes.c.key == bindparam("key"))
_SET = notes.insert().prefix_with("OR REPLACE")


class Notes:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, key: str) -> Any:
        with self._database.reading() as connection:
            text = connection.scalar(_GET, {"key": key})
        return None if text is None else json.loads(text)

    def set(self, key: str, value: Any) -> None:
        with self._database.writing() as connection:
            connection.execute(_SET, {"key": key, "value": json.dumps(value)})
