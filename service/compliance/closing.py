"""Works out from the store which periods are due to be closed or restated. Any wake-up call will do."""

import logging
from contextlib import suppress
from dataclasses import dataclass

from pydantic import BaseModel

from pressledger.service.compliance import configurations, mishaps
from pressledger.service.compliance.balances import balance
from pressledger.service.compliance.gathering import assignments, usage_in, witnesses
from pressledger.service.compliance.history import History, Pruned
from pressledger.service.compliance.revisions import KIND, Revision, close, latest_revision
from pressledger.service.plant.model import Plant
from pressledger.service.rules.differences import Difference, differences
from pressledger.service.rules.entries import Fact
from pressledger.service.rules.periods import Period
from pressledger.service.rules.rulebook import Scope
from pressledger.service.rules.spans import Spans
from pressledger.service.store import Store
from pressledger.service.times import DAY, EARLIEST, HOUR, LATEST, MINUTE, Millis, to_millis

log = logging.getLogger(__name__)

METER_WAIT = 5 * MINUTE  # for the meters to be read past the period's edge
RECHECK = HOUR  # of a closed period that readings still to come could change
CLOSED_BY = "pressledger"


class Progress(BaseModel):
    """Saves going through every period each minute. If it is lost, that is done once more."""

    seen: int = 0  # the journal up to here has been acted on
    configuration: int = 0
    next_look: Millis = EARLIEST
    looked: Millis = EARLIEST
    waiting: dict[str, Millis] = {}  # since when a period has waited for its meters
    unsettled: dict[str, Millis] = {}  # when a closed period is next looked at
    restated: dict[str, list[Difference]] = {}  # what today's configuration would make of a closed period


def progress(store: Store) -> Progress:
    return Progress.model_validate(store.notes.get("closing") or {})


def close_due(plant: Plant, store: Store, now: Millis) -> list[Revision]:
    """Closes what has ended, and restates what late entries have changed. Returns the new revisions."""
    before, history = progress(store), History(plant, store, now)
    configuration = configurations.keep(plant, store)
    with store.reading():
        seen, touched = store.head().seq, _touched(store, before.seen)
        closed_by_hand = store.journal.find(KIND, after=before.seen, limit=1)
    reconfigured = configuration != before.configuration
    if not (touched or reconfigured or closed_by_hand) and before.looked <= now < before.next_look:
        return []

    after = Progress(seen=seen, configuration=configuration, next_look=now + DAY, looked=now)
    # A new device or recipient is no reason to go through years of closed periods.
    bears = reconfigured and configurations.could_differ(store, before.configuration, plant)
    sweep = _Sweep(history, before, after, touched, bears)
    revisions = [revision for source in plant.sources for revision in sweep.source(source)]
    store.notes.set("closing", after.model_dump(mode="json"))
    return revisions


def _touched(store: Store, seen: int) -> Spans:
    """The time that entries, imports and clock steps since `seen` can bear on."""
    if not seen:
        return ~Spans.of()
    entries = (entry.fact.span for entry in store.entries.find(Fact, voided=True, after=seen))
    imports = ((record.start, record.end) for record in store.journal.find("readings_import", after=seen))
    steps = (span for _, spans in mishaps.clock_events(store, seen) for span in spans)
    return Spans.from_pairs([*entries, *imports, *steps])


@dataclass(frozen=True)
class _Sweep:
    history: History
    before: Progress
    after: Progress
    touched: Spans
    reconfigured: bool

    def source(self, name: str) -> list[Revision]:
        history, scope = self.history, Scope(self.history.plant, name)
        current = Period.at(history.plant, name, history.now)
        self._look_again_at(current.end)
        new: list[Revision | None] = []
        for period in Period.at(history.plant, name, self._first_data(scope)).until(current):
            with suppress(Pruned):  # what was closed then stands for good
                new.append(self._ended(scope, period))
        return [revision for revision in (*new, *self._withdraw(name)) if revision]

    def _ended(self, scope: Scope, period: Period) -> Revision | None:
        standing = latest_revision(self.history.store, scope.name, period.name)
        if standing and standing.balance.ended:
            return self._restate(scope, period, standing)
        if standing or (self._holds_data(scope, period) and not self._overlaps_closed(scope.name, period)):
            return self._close(scope.name, period) if self._meters_are_in(scope, period) else None
        return None

    def _withdraw(self, source: str) -> list[Revision]:
        """A period that was closed while the clock was ahead gets a revision that says it has not ended."""
        history = self.history
        standing = {record.key: record for record in history.store.journal.find(KIND, start=history.now)}
        periods = (
            Period.at(history.plant, source, record.start)
            for key, record in standing.items()
            if key.partition("/")[0] == source
            and history.store.misdated.within(record.start, LATEST)
            and Revision.of(record).balance.ended
        )
        closed = (close(history, source, period, CLOSED_BY) for period in periods)
        return [each.revision for each in closed if each.is_new]

    def _close(self, source: str, period: Period, configuration: int | None = None) -> Revision | None:
        history = self.history
        if configuration not in (None, self.after.configuration):
            history = History(configurations.kept(history.store, configuration), history.store, history.now)
            period = Period.of(history.plant, source, period.first_day)
        revision, is_new, settled = close(history, source, period, CLOSED_BY, configuration)
        if not settled:
            # Ever more seldom: a press that is stopped for good never completes its last averages.
            wait = min(max(RECHECK, (history.now - period.end) // 24), DAY)
            self._recheck(f"{source}/{period.name}", history.now + wait)
        if is_new:
            log.info(
                "closed %s for %s, revision %d: %s",
                source,
                period.name,
                revision.revision,
                revision.balance.status,
            )
        return revision if is_new else None

    def _restate(self, scope: Scope, period: Period, standing: Revision) -> Revision | None:
        """With the configuration that it was closed with: a change of that restates nothing by itself."""
        key, history = f"{scope.name}/{period.name}", self.history
        recheck = self.before.unsettled.get(key, LATEST)
        closed_since = standing.by != CLOSED_BY and int(standing.head.partition(":")[0]) >= self.before.seen
        due = closed_since or recheck <= history.now or self._is_touched(scope, period, standing)
        new = self._close(scope.name, period, standing.configuration) if due else None
        if not due and key in self.before.unsettled:
            self._recheck(key, recheck)

        if standing.configuration != self.after.configuration:
            restated = self.before.restated.get(key)
            if due or self.reconfigured:
                restated = differences((new or standing).balance, balance(history, scope.name, period))
            if restated:
                self.after.restated[key] = restated
        return new

    def _is_touched(self, scope: Scope, period: Period, standing: Revision) -> bool:
        if standing.balance.status == "incomplete" or any(
            f.code == "estimated" for f in standing.balance.flags
        ):
            return bool(self.touched)  # the reading that it lacks may lie far outside it
        start = EARLIEST if scope.looks_back is None else period.shifted(-scope.looks_back - 1).start
        return bool(self.touched & Spans.of(start, period.end + DAY))

    def _meters_are_in(self, scope: Scope, period: Period) -> bool:
        """Or have been waited for long enough. A late one then brings a second revision."""
        plant, now, key = self.history.plant, self.history.now, f"{scope.name}/{period.name}"
        polled = (each.meter.point for each in assignments(scope, period) if each.end == period.end)
        readings = self.history.store.readings
        # A reading that has come since `now` is not one that the balance would see.
        if all(
            (readings.after(plant.series(point), period.end, good=True) or LATEST) <= now
            for point in polled
            if plant.points[point].device
        ):
            return True
        since = min(self.before.waiting.get(key, now), now)
        if now - since >= METER_WAIT:
            return True
        self.after.waiting[key] = since
        self._look_again_at(now)
        return False

    def _first_data(self, scope: Scope) -> Millis:
        history = self.history
        rows = (
            to_millis(entry.fact.date, scope.plant.zone)
            for entry in usage_in(history, scope, EARLIEST, history.now)
        )
        closed = (record.start for record in history.store.journal.find(KIND, limit=1))
        return min([history.now, *rows, *closed, *map(history.first_reading, witnesses(scope))])

    def _holds_data(self, scope: Scope, period: Period) -> bool:
        readings = self.history.store.readings
        firsts = (
            readings.after(scope.plant.series(point), period.start, good=True) for point in witnesses(scope)
        )
        is_read = any(first is not None and first < period.end for first in firsts)
        return is_read or bool(usage_in(self.history, scope, period.start, period.end))

    def _overlaps_closed(self, source: str, period: Period) -> bool:
        """After a change of calendar, time that was closed under the old one is not closed again."""
        records = self.history.store.journal.find(KIND, start=period.start, end=period.end)
        closed = Spans.from_pairs((r.start, r.end) for r in records if r.key.partition("/")[0] == source)
        return not Spans.of(period.start, period.end) - closed

    def _recheck(self, key: str, at: Millis) -> None:
        self.after.unsettled[key] = at
        self._look_again_at(at)

    def _look_again_at(self, at: Millis) -> None:
        self.after.next_look = min(self.after.next_look, at)
