"""What a report rests on: its periods, each with the revision and the configuration it was closed with."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from pressledger.service.compliance import configurations
from pressledger.service.compliance.balances import balance
from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import track
from pressledger.service.compliance.revisions import Revision, latest_revision
from pressledger.service.plant.model import Plant
from pressledger.service.reports.model import Remark, UsedBalance
from pressledger.service.rules.differences import Difference, differences
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.monitors import all_monitors
from pressledger.service.rules.periods import Period
from pressledger.service.rules.terms import Term
from pressledger.service.times import MINUTE, Millis, local, to_millis

_NAMED_DIFFERENCES = 4


class Part(NamedTuple):
    """A balance's period, as far as it lies in the report's."""

    period: Period
    start: Millis
    end: Millis
    revision: Revision | None
    history: History  # with that revision's configuration, since a later one restates nothing by itself


class Stretch(NamedTuple):
    history: History
    start: Millis
    end: Millis


@dataclass(eq=False)
class Basis:
    history: History
    source: str  # or a permit limit
    term: Term
    missing: list[Remark] = field(default_factory=list)
    notices: list[Remark] = field(default_factory=list)
    _histories: dict[int, History] = field(default_factory=dict)
    _tracks: dict[Stretch, list[Track]] = field(default_factory=dict)

    @property
    def plant(self) -> Plant:
        return self.history.plant

    @cached_property
    def span(self) -> tuple[Millis, Millis]:
        return self.term.span(self.plant.zone)

    @cached_property
    def presses(self) -> tuple[str, ...]:
        """At any time in the term."""
        sources = (part.history.plant.sources.get(self.source) for part in self.parts)
        return tuple(dict.fromkeys(press for source in sources if source for press in source.presses))

    def lacks(self, code: str, message: str) -> None:
        self.missing.append(Remark(code=code, message=message))

    def note(self, code: str, message: str) -> None:
        self.notices.append(Remark(code=code, message=message))

    @cached_property
    def parts(self) -> list[Part]:
        plant, (start, end) = self.plant, self.span
        if self.source in plant.sources:
            first = Period.of(plant, self.source, self.term.first_day)
        else:
            first = Period(self.term.first_day.replace(day=1), plant.zone)
        parts = []
        for period in _periods(first, end):
            revision = latest_revision(self.history.store, self.source, period.name)
            if revision and to_millis(revision.balance.end, plant.zone) != period.end:
                revision = None  # closed under another calendar
            history = self._configured(revision.configuration) if revision else self.history
            parts.append(Part(period, max(period.start, start), min(period.end, end), revision, history))
        return parts

    def stretches(self) -> list[Stretch]:
        """The term's whole minutes so far, in as few pieces as have one configuration each."""
        horizon, stretches = self.history.now - self.history.now % MINUTE, []
        for history, group in groupby(self.parts, key=lambda part: part.history):
            parts = list(group)
            if parts[0].start < horizon:
                stretches.append(Stretch(history, parts[0].start, min(parts[-1].end, horizon)))
        return stretches

    def tracks(self, stretch: Stretch) -> list[Track]:
        """Most of a report's time goes here, so the balances and the summary share them."""
        if stretch not in self._tracks:
            history, start, end = stretch
            monitors = (each for each in all_monitors(history.plant) if each.source == self.source)
            self._tracks[stretch] = [track(history, monitor, start, end) for monitor in monitors]
        return self._tracks[stretch]

    def balances(self) -> list[UsedBalance]:
        """Of the periods that end in the term, and have begun. Says what each still lacks."""
        if self.source not in self.plant.sources:
            return []
        since = self.plant.sources[self.source].since or self.term.first_day
        used = [
            self._used(part)
            for part in self.parts
            if part.period.last_day in self.term
            and part.period.start <= self.history.now
            and (part.revision or part.period.last_day >= since)
        ]
        for each in used:
            self.require_complete(each)
        return used

    def require_complete(self, used: UsedBalance) -> None:
        for flag in used.balance.flags:
            if flag.blocking:
                message = f"{used.balance.period} is incomplete. {flag.subject}: {flag.message}"
                self.lacks("incomplete", message)

    def require_ended(self) -> None:
        if self.history.now < self.span[1]:
            self.lacks("not_ended", f"The period runs until {self.term.last_day}; this is the record so far.")

    def require_running_times(self) -> None:
        """No time is counted before a running point's first reading, and that must not pass for rest."""
        plant = self.plant
        since = plant.sources[self.source].since if self.source in plant.sources else None
        begins = max(self.term.first_day, since or self.term.first_day)
        for press in self.presses:
            point = plant.presses[press].running if press in plant.presses else None
            if point is None:
                self.note("not_logged", f"The running time of {press} is not logged, so it is not counted.")
            elif (first := self.history.first_reading(point)) >= self.span[1] and begins in self.term:
                message = (
                    f"{point} has no reading by the period's end, so the running time of {press} is unknown"
                )
                self.lacks("no_readings", f"{message}; import its readings.")
            elif begins < (day := local(first, plant.zone).date()) <= self.term.last_day:
                message = f"The record of {press} begins on {day}; any operation before that is not counted."
                self.note("short_record", message)

    def _configured(self, configuration: int) -> History:
        if configuration not in self._histories:
            history = self.history
            plant = configurations.kept(history.store, configuration)
            same = configurations.bearing(plant) == configurations.bearing(history.plant)
            self._histories[configuration] = history if same else History(plant, history.store, history.now)
        return self._histories[configuration]

    def _used(self, part: Part) -> UsedBalance:
        name, revision = part.period.name, part.revision
        holder = next((each for each in self.stretches() if each.start <= part.period.start < each.end), None)
        now = balance(part.history, self.source, part.period, self.tracks(holder) if holder else None)
        close = f"`pressledger close {name} --source {self.source}`"
        unbooked = [flag for flag in now.flags if flag.code == "no_usage"]
        for flag in unbooked:
            self.lacks("no_usage", flag.message)
        unaccounted = bool(unbooked)
        if revision is None:
            if now.ended:
                self.lacks("not_closed", f"{name} has not been closed; run {close}.")
            return UsedBalance(balance=now, unaccounted=unaccounted)

        moved_on, reconfigured = differences(revision.balance, now), []
        if part.history is not self.history:
            reconfigured = differences(now, balance(self.history, self.source, part.period))
        if moved_on:
            message = f"The record of {name} has moved on since revision {revision.revision}"
            self.lacks("moved_on", f"{message} ({_named(moved_on)}); run {close}.")
        if reconfigured:
            message = f"{name} is reported as it was closed. Today's configuration would restate it"
            self.note("reconfigured", f"{message} ({_named(reconfigured)}).")
        return UsedBalance(
            balance=revision.balance,
            revision=revision.revision,
            closed=revision.closed,
            by=revision.by,
            configuration=revision.configuration,
            unaccounted=unaccounted,
            moved_on=tuple(moved_on),
            reconfigured=tuple(reconfigured),
        )


def _periods(first: Period, end: Millis) -> Iterator[Period]:
    while first.start < end:
        yield first
        first = first.shifted(1)


def _named(changes: list[Difference]) -> str:
    names = [change.what for change in changes[:_NAMED_DIFFERENCES]]
    more = len(changes) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")
