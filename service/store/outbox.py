"""Messages that wait for the broker."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import NamedTuple

from sqlalchemy import bindparam, func, select
from sqlalchemy.dialects.sqlite import insert

from pressledger.service.clock import Clock
from pressledger.service.store.database import Database
from pressledger.service.store.journal import digest_of
from pressledger.service.store.schema import outbox
from pressledger.service.times import Millis

HASHED = ("id", "topic", "retain", "droppable", "payload")
_PUT = insert(outbox).on_conflict_do_nothing()


@dataclass(frozen=True, slots=True)
class Message:
    id: str
    topic: str
    payload: bytes
    retain: bool = False
    droppable: bool = False


class Queued(NamedTuple):
    seq: int
    queued_at: Millis
    message: Message


class Backlog(NamedTuple):
    depth: int
    oldest_at: Millis | None


class Outbox:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock

    def put(self, message: Message) -> None:
        """Does nothing if a message of the same id is waiting."""
        with self._database.writing() as connection:
            row = asdict(message)
            digest = digest_of(*(row[column] for column in HASHED))
            connection.execute(_PUT, {**row, "queued_at": self._clock.now(), "digest": digest})

    def oldest(self, limit: int, after: int = 0) -> list[Queued]:
        query = select(outbox).where(outbox.c.seq > after).order_by(outbox.c.seq).limit(limit)
        with self._database.reading() as connection:
            return [
                Queued(
                    row.seq, row.queued_at, Message(row.id, row.topic, row.payload, row.retain, row.droppable)
                )
                for row in connection.execute(query)
            ]

    def remove(self, seqs: Iterable[int]) -> None:
        if sent := [{"sent": seq} for seq in seqs]:
            with self._database.writing() as connection:
                connection.execute(outbox.delete().where(outbox.c.seq == bindparam("sent")), sent)

    def trim_droppable(self, keep: int) -> int:
        """Drops all but the newest `keep` droppable messages, and says how many went."""
        surplus = select(outbox.c.seq).where(outbox.c.droppable).order_by(outbox.c.seq.desc()).offset(keep)
        with self._database.writing() as connection:
            return connection.execute(outbox.delete().where(outbox.c.seq.in_(surplus))).rowcount

    def backlog(self) -> Backlog:
        with self._database.reading() as connection:
            return Backlog(
                connection.execute(select(func.count()).select_from(outbox)).scalar_one(),
                connection.scalar(select(outbox.c.queued_at).order_by(outbox.c.seq).limit(1)),
            )
