"""Closed balances. A revision is never changed: a later one stands beside it."""

import datetime as dt
from dataclasses import replace
from typing import Any, NamedTuple, Self

from pressledger.service.compliance import configurations, meters
from pressledger.service.compliance.balances import work_out
from pressledger.service.compliance.gathering import assignments
from pressledger.service.compliance.history import History
from pressledger.service.rules.differences import Difference, differences
from pressledger.service.rules.periods import Period
from pressledger.service.rules.results import Balance, Result
from pressledger.service.rules.rulebook import Scope
from pressledger.service.store import Store
from pressledger.service.store.journal import Record
from pressledger.service.times import Millis, stamp
from pressledger.service.upstream.messages import queue_balance
from pressledger.service.version import VERSION

KIND = "revision"


class Revision(Result):
    """Stored as JSON: add fields with defaults, and never rename one."""

    revision: int
    closed: dt.datetime
    by: str
    version: str  # of the program
    configuration: int  # its number in the journal
    head: str  # the chain's head that it was worked out from, as SEQ:DIGEST
    changes: tuple[Difference, ...]  # from the revision before
    balance: Balance

    @classmethod
    def of(cls, record: Record) -> Self:
        return cls.model_validate(record.body)

    def to_json(self, explain: bool = False) -> dict[str, Any]:
        return self.balance.to_json(explain) | self.model_dump(mode="json", exclude={"balance"})


def revisions(store: Store, source: str, period: str) -> list[Revision]:
    """Oldest first."""
    return [Revision.of(record) for record in store.journal.find(KIND, f"{source}/{period}")]


def revisions_on(store: Store, at: Millis) -> list[Revision]:
    """Of every source, for the period that holds an instant; by source, oldest first."""
    records = store.journal.find(KIND, start=at, end=at + 1)
    return [Revision.of(record) for record in sorted(records, key=lambda record: record.key)]


def latest_revision(store: Store, source: str, period: str) -> Revision | None:
    record = store.journal.latest(KIND, f"{source}/{period}")
    return Revision.of(record) if record else None


class Closed(NamedTuple):
    revision: Revision
    is_new: bool  # false if there was no change, so that it is the one that already stood
    settled: bool  # no reading still to come can change it


def close(history: History, source: str, period: Period, by: str, configuration: int | None = None) -> Closed:
    """`configuration` is the number of `history.plant`, where that is an earlier one that was kept."""
    store = history.store
    for assignment in assignments(Scope(history.plant, source), period):
        meters.keep(history, assignment)
    while True:
        # The arithmetic is done outside the transaction, which would otherwise hold up logging.
        with store.reading():
            head, before = store.head(), latest_revision(store, source, period.name)
            balance, settled = work_out(replace(history), source, period)
        changes = differences(before.balance, balance) if before else []
        if before and not changes:
            return Closed(before, False, settled)
        with store.writing():
            if store.journal.find(KIND, f"{source}/{period.name}", after=head.seq, limit=1):
                continue  # another process closed it meanwhile
            revision = Revision(
                revision=before.revision + 1 if before else 1,
                closed=stamp(history.now, history.plant.zone),
                by=by,
                version=VERSION,
                configuration=configuration or configurations.keep(history.plant, store),
                head=f"{head.seq}:{head.digest}",
                changes=tuple(changes),
                balance=balance,
            )
            body = revision.model_dump(mode="json")
            store.journal.append(KIND, f"{source}/{period.name}", body, start=period.start, end=period.end)
            queue_balance(store, revision.to_json(), revision.revision)
        return Closed(revision, True, settled)
