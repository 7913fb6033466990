"""Whether the wall clock can be believed. Polling never asks: it keeps its pace by the monotonic clock.

Two things are protected.

**Readings.** Each is stored under the time that the clock gave. It is stored as DOUBTFUL_CLOCK, which keeps
its value but counts for nothing, if that time is impossible (1970) or if the record already holds good
readings from over 10 s later. So hours that the clock passes through twice keep what was logged first.

A clock that was wrongly ahead would then spoil every reading until the true time caught up, perhaps for
years. So a clock is believed although it is behind the record, as long as it stays inside a hole in the
record, if either

- the hole, up to now, is long enough to hold all that was logged beyond it: that is just what a clock that
  leapt ahead and was put right leaves; or
- the next reading is over a day away and the clock has been behind it for half an hour.

So is a clock whose step back undoes its last step forward, if that was at most a day and ten times the step
ago. Longer ago, dropping what was logged since would cost more than its error does; balances get a flag.

The journal then names the stretch that was logged ahead. Those readings stay, but are doubtful from then on
(store/misdated.py), and if the true time comes to that stretch, what is read then counts.

**Closing and sealing**, which cannot be taken back. They wait while readings are doubtful; for half an hour
after a step; and for a day after the clock, by a start or a step, lands over 60 days past the last poll. The
waits are in the journal, so a restart does not cut them short.
"""

import logging
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pressledger.service.acquisition.overlap import Overlap, find_overlap, last_good_reading
from pressledger.service.clock import Clock
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.times import DAY, HOUR, LATEST, MINUTE, SECOND, Millis, wall
from pressledger.service.wording import duration

log = logging.getLogger(__name__)

# The journal's kind. Under `step` and `leap` a record spans the wait; under `ahead`, the misdated readings;
# under `behind`, the instant at which the clock was found behind the record.
KIND = "clock_step"

BEFORE_ANY_RELEASE: Millis = 1_735_689_600_000  # 2025-01-01
_SMALLEST_STEP = 2 * SECOND
_SLACK = 10 * SECOND  # readings this far out of order are jitter to a totalizer, and nothing to an average
_SETTLING = 30 * MINUTE
_IMPLAUSIBLE_LEAP = 60 * DAY


class _Event(NamedTuple):
    key: str
    start: Millis
    end: Millis
    message: str
    times: dict[str, Millis]


@dataclass(slots=True)
class Verdict:
    """On readings taken from `start` to `end`."""

    start: Millis
    end: Millis
    doubt: str | None

    def covers(self, times: Sequence[Millis]) -> int:
        """How many of the first of these it holds for. Its start follows them, so there is no going back."""
        for place, time in enumerate(times):
            if not self.start <= time < self.end:
                return place
            self.start = max(self.start, time - _SLACK)
        return len(times)


class Timekeeper:
    """Any thread may ask for `doubt`. The rest is for the writer's thread."""

    def __init__(self, plant: Plant, clock: Clock) -> None:
        self.plant = plant
        self.steps = 0  # since the start
        self._clock = clock
        self._lock = threading.Lock()
        self._offset = self._read_offset()
        self._unrecorded: deque[_Event] = deque(maxlen=1000)
        self._step: _Event | None = None
        self._waits: list[tuple[Millis, str]] = []
        self._verdict = Verdict(0, 0, None)
        self._last_believed: Millis | None = None
        self._behind_since: float | None = None

    @property
    def doubt(self) -> str | None:
        """Why nothing may be closed or sealed now. It looks at the clock afresh."""
        self.notice_step()
        if self._verdict.doubt:
            return self._verdict.doubt
        now = self._clock.now()
        waits = [*self._waits, *([(self._step.end, self._step.message)] if self._step else [])]
        return next((message for end, message in waits if now < end), None)

    @property
    def readings_count(self) -> bool:
        """They do during the wait that follows a step."""
        return not self._verdict.doubt

    def notice_step(self) -> None:
        with self._lock:
            earlier, self._offset = self._offset, self._read_offset()
            if abs(step := self._offset - earlier) < _SMALLEST_STEP:
                return
            now = self._clock.now()
            message = f"the clock was set {_describe(step)}, to {self._show(now)}"
            self._step = _Event("step", now, now + _SETTLING, message, {"from": now - step, "to": now})
            self._unrecorded.append(self._step)
            self.steps += 1
        log.warning("%s", message)

    def record_steps(self, store: Store) -> None:
        while self._unrecorded:
            _record(store, self._unrecorded[0])
            self._unrecorded.popleft()

    def verdict(self, store: Store, time: Millis) -> Verdict:
        """On a reading taken at `time`. Every reading taken before it must be in the store by now."""
        earlier = self._verdict
        if earlier.covers([time]):
            return earlier
        if earlier.end and not earlier.doubt:
            self._last_believed = earlier.start
        try:
            verdict = self._judge(store, time)
        except StoreDamaged:  # old readings that cannot be read are no reason to stop logging new ones
            verdict = Verdict(time - _SLACK, time + HOUR, None)
        self._verdict = verdict
        if verdict.doubt and not earlier.doubt:
            log.error("readings are kept, but do not count: %s", verdict.doubt)
        elif earlier.doubt and not verdict.doubt:
            log.info("the clock is believed again, and readings count")
        return verdict

    def _judge(self, store: Store, time: Millis) -> Verdict:
        start = time - _SLACK
        if not BEFORE_ANY_RELEASE <= time < LATEST:
            return Verdict(start, time + _SLACK, "the clock shows an impossible year; set it, or mend NTP")
        end = time + DAY
        overlap = find_overlap(store, self.plant, time + _SLACK)
        if overlap and not overlap.in_a_hole and (step := _undone_step(store, time)):
            self._misdate(store, step["from"], step["to"], overlap.last, time)
            overlap = find_overlap(store, self.plant, time + _SLACK)
        if overlap:
            if not self._was_ahead(store, overlap, time):
                doubt = f"the clock is behind the record, which runs to {self._show(overlap.last)}; check NTP"
                if not self._verdict.doubt:
                    _record(store, _Event("behind", time, time + 1, doubt.partition(";")[0], {"to": time}))
                return Verdict(start, min(time + MINUTE, overlap.last - _SLACK + 1), doubt)
            end = min(end, overlap.next - _SLACK)
        self._behind_since = None
        self._notice_leap(store, time)
        records = store.journal.find(KIND, start=time, end=time + 1)
        self._waits = [(one.end, one.body["message"]) for one in records if one.key in ("step", "leap")]
        return Verdict(start, end, None)

    def _was_ahead(self, store: Store, overlap: Overlap, time: Millis) -> bool:
        """Whether the later readings are the misdated ones, and the clock is right now."""
        if not overlap.in_a_hole:
            self._behind_since = None
            return False
        if store.journal.find(KIND, "ahead", start=overlap.next, end=overlap.next + 1):
            return True  # what still counts there was imported
        if self._behind_since is None:
            self._behind_since = self._clock.monotonic()
        held = (self._clock.monotonic() - self._behind_since) * SECOND >= _SETTLING
        if not (overlap.fits_the_hole or (held and overlap.next - time > DAY)):
            return False
        self._misdate(store, time, overlap.next, overlap.last, time)
        return True

    def _misdate(self, store: Store, after: Millis, first: Millis, last: Millis, now: Millis) -> None:
        span = f"{self._show(first)} to {self._show(last)}"
        message = f"the readings dated {span} were taken earlier, while the clock was ahead"
        with store.writing():
            store.misdated.declare(after + _SLACK)
            _record(store, _Event("ahead", min(first, last), last + 1, message, {"to": now}))
        log.warning("%s", message)

    def _notice_leap(self, store: Store, time: Millis) -> None:
        last = self._last_believed or store.readings.newest_time()
        if last is not None and last < BEFORE_ANY_RELEASE:
            last = last_good_reading(store, self.plant, before=time)
        if last is not None and time - last > _IMPLAUSIBLE_LEAP:
            message = (
                f"the clock is {(time - last) // DAY} days past the last poll; no period closes for a day"
            )
            _record(
                store,
                _Event("leap", last + _IMPLAUSIBLE_LEAP, time + DAY, message, {"from": last, "to": time}),
            )
            log.warning("%s", message)
        self._last_believed = time

    def _read_offset(self) -> int:
        """The wall clock less the monotonic. A pause between reading the two would look like a step."""
        while True:
            before, now, after = self._clock.monotonic(), self._clock.now(), self._clock.monotonic()
            if after - before < 0.1:
                return now - round(before * SECOND)

    def _show(self, time: Millis) -> str:
        return wall(time, self.plant.zone)


def _undone_step(store: Store, time: Millis) -> dict[str, Millis] | None:
    """The step forward that the clock has just been set back from."""
    steps = store.journal.find(KIND, "step", limit=2, newest_first=True)
    if len(steps) < 2 or store.journal.find(KIND, "ahead", after=steps[0].seq, limit=1):
        return None
    back, forward = (step.body for step in steps)
    error, lasted = forward["to"] - forward["from"], back["from"] - forward["to"]
    undoes = error >= MINUTE and abs(back["from"] - back["to"] - error) < _SLACK
    just_now = back["to"] - MINUTE <= time < back["from"]
    return forward if undoes and just_now and lasted <= min(10 * error, DAY) else None


def _describe(step: int) -> str:
    way, size = "forward" if step > 0 else "back", abs(step)
    if size >= 3 * DAY:
        return f"{way} by {size // DAY:,} days"
    return f"{way} by {duration(size / MINUTE)}" if size >= MINUTE else f"{way} by {size / SECOND:.0f} s"


def _record(store: Store, event: _Event) -> None:
    store.journal.append(
        KIND, event.key, {"message": event.message, **event.times}, start=event.start, end=event.end
    )
