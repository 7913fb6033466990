"""Pruning: the one way in which anything leaves the record, and only readings do."""

from collections.abc import Iterator
from datetime import UTC, date
from typing import NamedTuple

from sqlalchemy import bindparam, func, select

from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.store.batches import BLOCKS, staging
from pressledger.service.store.database import give_way
from pressledger.service.store.journal import Record
from pressledger.service.store.schema import blocks
from pressledger.service.store.store import Store
from pressledger.service.times import DAY, EARLIEST, Millis, local, to_millis

PRUNE = "store.prune"
CONFIGURATION = "configuration"
KK_YEARS = 5  # 63.10(b)(1)
OTHER_YEARS = 2  # 60.7(f)

_DELETE = blocks.delete().where(
    blocks.c.series == bindparam("number"),
    blocks.c.hour >= bindparam("day"),
    blocks.c.hour < bindparam("day") + DAY,
    blocks.c.batch == bindparam("which"),
)


class Pruning(NamedTuple):
    before: Millis  # a midnight in UTC
    years: int  # the retention that applies
    readings: int


def names_kk(configuration: Record) -> bool:
    sources = configuration.body.get("plant", {}).get("sources", {})
    return any(source["rule"].startswith("kk") for source in sources.values())


def retained_from(now: Millis, years: int) -> Millis:
    """Nothing from this time on may be pruned."""
    today = local(now, UTC).date()
    day = 28 if (today.month, today.day) == (2, 29) else today.day
    return to_millis(date(today.year - years, today.month, day), UTC)


def pruned_before(store: Store) -> Millis | None:
    """Readings earlier than this may be gone, so a result for that time can no longer be worked out."""
    return max((record.body["before"] for record in store.journal.find(PRUNE)), default=None)


def first_pruned(store: Store) -> dict[str, Millis]:
    """For each point that has lost good readings to pruning, the time of the first."""
    first: dict[str, Millis] = {}
    for record in store.journal.find(PRUNE):
        for point, time in record.body.get("first", {}).items():
            first[point] = min(time, first.get(point, time))
    return first


def plan_pruning(plant: Plant, store: Store, before: Millis) -> Pruning:
    """What pruning would delete: whole UTC days. Refuses a time that is still within the retention."""
    before -= before % DAY
    kk = any(source.under_kk for source in plant.sources.values())
    years = KK_YEARS if kk or any(map(names_kk, store.journal.find(CONFIGURATION))) else OTHER_YEARS
    if before > (limit := retained_from(store.clock.now(), years)):
        rule = "63.10(b)(1), as Subpart KK applies or once did" if years == KK_YEARS else "60.7(f)"
        raise InputError(
            f"--before: readings must be kept for {years} years under 40 CFR {rule}; "
            f"give {local(limit, UTC):%Y-%m-%d} or earlier"
        )
    store.seal(before)
    with store.database.reading() as connection:
        readings = connection.scalar(select(func.sum(blocks.c.readings)).where(blocks.c.hour < before))
    return Pruning(before, years, readings or 0)


def prune(plant: Plant, store: Store, before: Millis, *, by: str) -> Pruning:
    """The journal is told first. If the deleting is then cut short, each batch's day is whole or gone."""
    pruning = plan_pruning(plant, store, before)
    if pruning.readings:
        with staging(store.database):
            body = {**pruning._asdict(), "by": by, "first": _first_readings(store, pruning.before)}
            store.journal.append(PRUNE, "", body, end=pruning.before)
            for which, day, series in _days(store, pruning.before):
                rows = [{"which": which, "day": day, "number": number} for number in series]
                with store.database.writing() as connection:
                    deleted = connection.execute(_DELETE, rows).rowcount
                if deleted > 100:
                    give_way()
    return pruning


def _first_readings(store: Store, before: Millis) -> dict[str, Millis]:
    first: dict[str, Millis] = {}
    for series in store.readings.series():
        time = store.readings.after(series, EARLIEST, good=True)
        if time is not None and time < first.get(series.point, before):
            first[series.point] = time
    return first


def _days(store: Store, before: Millis) -> Iterator[tuple[int, Millis, list[int]]]:
    after = 0
    while records := store.journal.find(BLOCKS, after=after, limit=100):
        for record in records:
            for day, _, runs in record.body["days"]:
                if day < before:
                    series = [number for first, last, _ in runs for number in range(first, last + 1)]
                    yield record.body["batch"], day, series
        after = records[-1].seq
