"""A totalizer's true increments, told from its wraps, jitter, glitches, resets and jumps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pressledger.service.rules.outlines import Outlines
from pressledger.service.rules.readings import Mask, Times, Values
from pressledger.service.rules.spans import Spans
from pressledger.service.times import HOUR, MINUTE, Millis

# A glitch is over within this time or this many good readings, whichever is longer.
GLITCH_TIME = 15 * MINUTE
GLITCH_READINGS = 3


@dataclass(frozen=True, slots=True)
class Register:
    """What a meter can do, in its own unit."""

    max_rate: float  # a millisecond
    rollover: float | None = None

    @property
    def minute_of_flow(self) -> float:
        return self.max_rate * MINUTE

    def in_line(self, step: Values | float, elapsed: Times | int) -> Mask:
        # The last factor lets a step of exactly the most pass, whatever the rounding.
        return np.asarray((step >= 0) & (step <= self.max_rate * (elapsed + MINUTE) * (1 + 1e-9)))

    def wraps(self, step: Values | float, elapsed: Times | int) -> Mask:
        if self.rollover is None:
            return np.zeros(np.shape(step), np.bool_)
        return (step < 0) & self.in_line(step + self.rollover, elapsed)

    def jitters(self, step: Values | float) -> Mask:
        return np.asarray((step < 0) & (step > -self.minute_of_flow))

    def could_hide_a_wrap(self, elapsed: Times | int) -> Mask:
        return np.asarray(elapsed >= (self.rollover or np.inf) / self.max_rate - MINUTE)


class Mark(NamedTuple):
    time: Millis
    value: float


class Change(NamedTuple):
    """A recorded replacement or reset."""

    time: Millis
    old: float
    new: float


@dataclass(frozen=True, slots=True)
class Event:
    kind: Literal["wrap", "glitch", "reset", "jump", "change", "gap"]
    before: Mark
    after: Mark
    skipped: int = 0
    undecided: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Count:
    """The accepted readings, and the use up to each. Flow is taken as even between two of them."""

    time: Times
    level: Values  # the register; during jitter, its highest value
    used: Values
    events: tuple[Event, ...]

    @property
    def flowing(self) -> Spans:
        changes = np.diff(self.used[1:] > self.used[:-1], prepend=False, append=False)
        edges = self.time[np.flatnonzero(changes)]
        return Spans.of(edges[::2], edges[1::2])

    def pieces(self, increments: int) -> Iterator["Count"]:
        """Each begins with the reading that the last ended with."""
        for first in range(0, len(self.time) - 1, increments):
            part = slice(first, first + increments + 1)
            yield Count(self.time[part], self.level[part], self.used[part], ())

    def used_at(self, times: Times) -> Values:
        return self.at(times, self.used)

    def at(self, times: Times, running: Values) -> Values:
        """A running total that is given at each reading, at other times."""
        near = np.searchsorted(self.time, times, "right")  # np.interp would copy every reading
        near = np.unique(np.clip([near - 1, near], 0, len(self.time) - 1))
        return np.interp(times, self.time[near], running[near])

    def around(self, at: Millis) -> list[Mark]:
        """The accepted readings on either side of an instant, or the one at it."""
        before, after = np.searchsorted(self.time, at, "right") - 1, np.searchsorted(self.time, at)
        inside = sorted({int(index) for index in (before, after) if 0 <= index < len(self.time)})
        return [Mark(int(self.time[index]), float(self.level[index])) for index in inside]

    def whole_from(self, at: Millis, register: Register) -> bool:
        """Whether earlier readings could change nothing from `at` on.

        The first reading may itself be a glitch, or lie in jitter below an earlier high: so a glitch's
        length must have passed, and then a minute's flow.
        """
        stop = int(np.searchsorted(self.time, at, "right"))
        if stop <= GLITCH_READINGS + 1:
            return False
        sure = max(GLITCH_READINGS + 1, int(np.searchsorted(self.time, self.time[0] + GLITCH_TIME, "right")))
        return sure < stop and bool(self.used[stop - 1] - self.used[sure] >= register.minute_of_flow)


def count(time: Times, value: Values, register: Register, changes: Sequence[Change] = ()) -> Count:
    """From a meter's good readings. Each change ends one run of readings and begins the next."""
    runs: list[Count] = []
    events: list[Event] = []
    opening: list[Mark] = []
    first = 0
    for change in sorted(changes):
        stop = int(np.searchsorted(time, change.time))
        closing = Mark(change.time, change.old)
        runs.append(_Run(*_with(opening, time[first:stop], value[first:stop], [closing]), register).count())
        first, opening = stop, [Mark(change.time, change.new)]
        events += [*runs[-1].events, Event("change", closing, opening[0])]
    last = _Run(*_with(opening, time[first:], value[first:], []), register, goes_on=True).count()
    times, level, used = _joined([*runs, last])
    gaps = [
        Event("gap", Mark(int(times[n]), float(level[n])), Mark(int(times[n + 1]), float(level[n + 1])))
        for n in np.flatnonzero(register.could_hide_a_wrap(np.diff(times)))
    ]
    return Count(
        times, level, used, tuple(sorted([*events, *last.events, *gaps], key=lambda e: e.after.time))
    )


def countable_from_ends(outlines: Outlines, register: Register) -> Mask:
    """The hours whose first and last readings alone give the same count as all of theirs.

    Such an hour is in line throughout, and so is the hour before it, which is long enough to have
    settled any glitch.
    """
    hours = outlines.hours
    length = hours["last_time"] - hours["first_time"]
    plain = (
        (hours["steepest"] <= register.max_rate)
        & register.in_line(hours["last_value"] - hours["first_value"], length)
        & (length > np.maximum(GLITCH_TIME, GLITCH_READINGS * hours["longest_gap"]))
        & ~register.could_hide_a_wrap(HOUR)
    )
    follows = hours["first_time"][1:] // HOUR == hours["last_time"][:-1] // HOUR + 1
    step, elapsed = (
        hours["first_value"][1:] - hours["last_value"][:-1],
        hours["first_time"][1:] - hours["last_time"][:-1],
    )
    return np.append(False, plain[1:] & plain[:-1] & follows & register.in_line(step, elapsed))[: len(hours)]


def _joined(runs: Sequence[Count]) -> tuple[Times, Values, Values]:
    if len(runs) == 1:
        return runs[0].time, runs[0].level, runs[0].used
    earlier = np.cumsum([0.0, *(run.used[-1] for run in runs[:-1])])
    return (
        np.concatenate([run.time for run in runs]),
        np.concatenate([run.level for run in runs]),
        np.concatenate([run.used + before for run, before in zip(runs, earlier, strict=True)]),
    )


def _with(before: list[Mark], time: Times, value: Values, after: list[Mark]) -> tuple[Times, Values]:
    if not before and not after:
        return time, value
    times = np.concatenate(([mark.time for mark in before], time, [mark.time for mark in after]))
    values = np.concatenate(([mark.value for mark in before], value, [mark.value for mark in after]))
    return times.astype(np.int64), values


class _Run:
    """Walks one meter's readings, stopping only at those that are not in line with the one before."""

    def __init__(self, time: Times, value: Values, register: Register, goes_on: bool = False) -> None:
        self.time, self.value, self.register, self.goes_on = time, value, register, goes_on
        self.level = value.copy()
        self.step = np.diff(value, prepend=value[:1])
        self.accepted = np.ones(len(time), np.bool_)
        self.events: list[Event] = []

    def count(self) -> Count:
        done, register = 0, self.register
        odd = np.flatnonzero((self.step < 0) | (self.step > register.minute_of_flow))
        for index in odd[~register.in_line(self.step[odd], self.time[odd] - self.time[odd - 1])]:
            if index > done:
                done = self._settle(int(index))
        kept = slice(None) if self.accepted.all() else self.accepted
        return Count(self.time[kept], self.level[kept], np.cumsum(self.step[kept]), tuple(self.events))

    def _settle(self, index: int) -> int:
        """From an odd reading on to the next that is accepted at its own value, whose index it returns."""
        register, last = self.register, self._mark(index - 1)
        while index < len(self.time):
            here = self._mark(index)
            step, elapsed = here.value - last.value, here.time - last.time
            if register.in_line(step, elapsed):
                self.step[index] = step
                break
            if register.rollover and register.wraps(step, elapsed):
                self.step[index] = step + register.rollover
                self.events.append(Event("wrap", last, here))
                break
            if register.jitters(step):
                stop = self._end_of_jitter(index, last.value)
                self.step[index:stop], self.level[index:stop] = 0, last.value
                last, index = Mark(int(self.time[stop - 1]), last.value), stop
            elif back := self._end_of_glitch(index, last):
                self.accepted[index:back] = False
                self.events.append(Event("glitch", last, here, skipped=back - index))
                index = back
            else:
                return self._take_new_level(index, last)
        return index

    def _take_new_level(self, index: int, last: Mark) -> int:
        here = self._mark(index)
        too_soon = len(self.time) - index <= GLITCH_READINGS or self.time[-1] - here.time < GLITCH_TIME
        undecided = self.goes_on and bool(too_soon)
        self.events.append(
            Event("reset" if here.value < last.value else "jump", last, here, undecided=undecided)
        )
        if undecided:
            self.accepted[index:] = False
            return len(self.time)
        self.step[index] = 0
        return index

    def _end_of_jitter(self, index: int, highest: float) -> int:
        for first in range(index, len(self.value), 1024):  # in pieces: it is usually the very next one
            out = np.flatnonzero(~self.register.jitters(self.value[first : first + 1024] - highest))
            if len(out):
                return first + int(out[0])
        return len(self.value)

    def _end_of_glitch(self, index: int, last: Mark) -> int | None:
        by_time = int(np.searchsorted(self.time, self.time[index] + GLITCH_TIME, side="right"))
        after = slice(index + 1, max(by_time, index + 1 + GLITCH_READINGS))
        register, values = self.register, self.value[after]
        step, elapsed = values - last.value, self.time[after] - last.time
        back = register.in_line(step, elapsed)
        if self.value[index] > last.value:
            back = (back | register.wraps(step, elapsed) | register.jitters(step)) & (
                values < self.value[index]
            )
        else:
            # A meter that climbs on from where it dropped to was reset, though in time a wrap would fit.
            climbs = register.in_line(values - self.value[index], self.time[after] - self.time[index])
            back |= (register.wraps(step, elapsed) | register.jitters(step)) & ~climbs
        return index + 1 + int(np.argmax(back)) if back.any() else None

    def _mark(self, index: int) -> Mark:
        return Mark(int(self.time[index]), float(self.value[index]))
