"""What is due. The daemon asks this often, so it reads only the journal."""

from itertools import count

from pressledger.service.compliance.revisions import KIND as REVISION
from pressledger.service.plant.model import Plant
from pressledger.service.rules.deadlines import Calendar, Due
from pressledger.service.rules.entries import Audit, Calibration, Inspection, Sent
from pressledger.service.rules.terms import MONTH, Term, terms
from pressledger.service.store import Store
from pressledger.service.times import Millis, local

__all__ = ["Due", "due"]

_BELIEVABLE: Millis = 1_577_836_800_000  # 2020; a box with no battery for its clock boots long before


def due(plant: Plant, store: Store, now: Millis) -> list[Due]:
    """The next of each check and calibration, and each report that has not gone; the earliest first."""

    def exceeded(source: str, quarter: Term) -> bool:
        months = terms(MONTH, quarter.first_day, quarter.last_day)
        closed = (store.journal.latest(REVISION, f"{source}/{month.name}") for month in months)
        return any(record and record.body["balance"]["status"] == "exceeds" for record in closed)

    with store.reading():
        calendar = Calendar(
            plant, local(now, plant.zone).date(), local(_began(store, now), plant.zone).date()
        )
        found = [
            *calendar.calibrations([entry.fact for entry in store.entries.find(Calibration)]),
            *calendar.inspections([entry.fact for entry in store.entries.find(Inspection)]),
            *calendar.audits([entry.fact for entry in store.entries.find(Audit)]),
            *calendar.reports([entry.fact for entry in store.entries.find(Sent)], exceeded),
        ]
    return sorted(found, key=lambda each: (each.due, each.key))


def _began(store: Store, now: Millis) -> Millis:
    records = map(store.journal.get, count(1))
    first = next(record for record in records if record is None or record.at >= _BELIEVABLE)
    return min(first.at, now) if first else now
