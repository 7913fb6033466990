"""What befell the box in a period, and so has to be said with its balance: clock steps and a lost record."""

from collections.abc import Iterator

from pressledger.service.acquisition import keeper, timekeeping
from pressledger.service.rules.results import Flag
from pressledger.service.rules.spans import Spans
from pressledger.service.store import Store
from pressledger.service.store.journal import Record
from pressledger.service.store.recent import OPENED
from pressledger.service.times import MINUTE, Millis

_ADVICE = {
    "step": "readings near that may be misdated, so check the averages and the use at the period's edges",
    "behind": "what was read meanwhile does not count",
    "ahead": "they do not count; import readings for the time at which they were taken",
}


def clock_events(store: Store, after: int = 0) -> Iterator[tuple[Record, Spans]]:
    """Each event later than seq `after`, with the time whose readings it may have misdated or cost."""
    forward: list[tuple[Millis, int]] = []  # where each step that has not been undone landed, and its size
    for record in store.journal.find(timekeeping.KIND):
        at, spans = record.body["to"], Spans.of()
        if record.key == "ahead":
            spans = Spans.of([at - (record.end - record.start), record.start], [at + 1, record.end])
        elif record.key == "behind":
            spans = Spans.of(at, at + 1)
        elif record.key == "step" and abs(size := at - record.body["from"]) >= MINUTE:
            spans = Spans.of([at - size - 1, at], [at - size, at + 1])
            if size > 0:
                forward.append((at, size))
            elif forward and abs(forward[-1][1] + size) < MINUTE:  # it was wrong ever since that one
                spans |= Spans.of(forward.pop()[0], at - size)
        if spans and record.seq > after:
            yield record, spans


def lost_record_flags(store: Store, start: Millis) -> list[Flag]:
    """A database that took a damaged one's place lacks every entry that was made before."""
    if (record := store.journal.latest(keeper.KIND)) is None:
        return []
    # After a power cut the clock may have shown 1970.
    hours = store.journal.find(OPENED, start=timekeeping.BEFORE_ANY_RELEASE, after=record.seq, limit=1)
    if start >= max([record.at, *(hour.at for hour in hours)]):
        return []
    message = (
        f"The earlier record was damaged, and is in {record.body['folder']}; restore a backup, "
        "or import this period's files again and accept this flag."
    )
    return [Flag(code="record_lost", subject="record", message=message, blocking=True)]


def clock_flags(store: Store, start: Millis, end: Millis) -> list[Flag]:
    return [
        Flag(
            code="clock_step",
            subject="clock",
            message=f"T{record.body['message'][1:]}: {_ADVICE[record.key]}.",
        )
        for record, spans in clock_events(store)
        if spans & Spans.of(start, end)
    ]
