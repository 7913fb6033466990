"""Turns the site's clock times into instants, across both clock changes."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pressledger.service.rules.readings import Mask, Times
from pressledger.service.times import MINUTE, local

_STEP = 15 * MINUTE  # clocks change on a quarter hour


def offsets(wall: Times, zone: dt.tzinfo) -> tuple[Times, Times]:
    """Each time's offset before and after a change: it falls in a repeated hour, rises in a skipped one."""
    steps, which = np.unique(wall // _STEP, return_inverse=True)
    both = np.array([_offsets(step, zone) for step in steps.tolist()], np.int64).reshape(-1, 2)
    return both[which, 0], both[which, 1]


@lru_cache(maxsize=4096)
def _offsets(step: int, zone: dt.tzinfo) -> tuple[int, ...]:
    shown = local(step * _STEP, dt.UTC)
    ahead = (shown.replace(tzinfo=zone, fold=fold).utcoffset() or dt.timedelta() for fold in (0, 1))
    return tuple(offset // dt.timedelta(milliseconds=1) for offset in ahead)


@dataclass
class Direction:
    """Which way some rows run in time."""

    forward: int = 0
    backward: int = 0
    last: int | None = None

    def follow(self, times: Times) -> None:
        if len(times):
            steps = np.diff(times, prepend=times[0] if self.last is None else self.last)
            self.forward += int((steps > 0).sum())
            self.backward += int((steps < 0).sum())
            self.last = int(times[-1])

    @property
    def unbroken(self) -> bool:
        return (self.forward == 0) != (self.backward == 0)

    @property
    def jumbled(self) -> bool:
        return 4 * min(self.forward, self.backward) > max(self.forward, self.backward)


def second_pass(times: Times, direction: Direction) -> Mask | None:
    """Which of a repeated hour's rows come after the clock went back. None if their order cannot tell."""
    if direction.jumbled:
        return None
    if not direction.forward and not direction.backward:  # there are no rows outside the hour
        direction = Direction()
        direction.follow(times)
    order = slice(None, None, -1 if direction.backward > direction.forward else 1)
    steps = np.diff(times[order])
    turns = np.flatnonzero(steps < 0)
    if not len(turns) and (steps == 0).any():
        if len(times) > 2:  # sorted by the clock, which shuffles the two hours together
            return None
        turns = np.flatnonzero(steps == 0)
    if len(turns) > 1:
        return None
    return (np.arange(len(times)) > (turns[0] if len(turns) else len(times)))[order]
