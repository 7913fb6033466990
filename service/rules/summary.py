"""The arithmetic of the summary report: time by cause, and when the full report must go with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from pressledger.service.rules.entries import Downtime, DowntimeCause, ExcessCause
from pressledger.service.rules.kk.packaging import LOW_USE_HAP_KG, LOW_USE_MATERIAL_KG
from pressledger.service.rules.readings import Mask, Times
from pressledger.service.rules.results import Balance, Result
from pressledger.service.rules.worksheet import above
from pressledger.service.times import MINUTE

Lines: TypeAlias = NDArray[np.int8]

# At these or above, the full report goes too: 60.7(d)(2), 63.10(e)(3)(viii).
EXCESS_PERCENT = 1
DOWNTIME_PERCENT = 5

# The form's lines a to e, in order.
EXCESS_LINES: tuple[str, ...] = get_args(ExcessCause)
DOWNTIME_LINES = ("monitor_malfunction", "other_malfunction", "calibration", "other_known", "unknown")
UNKNOWN = 4
NO_LINE = 5


class Share(Result):
    """Part of the operating time."""

    minutes: int
    hours: float
    percent: float | None  # None with no operating time
    minutes_by_cause: dict[str, int]


class Tally(Result):
    operating_minutes: int
    operating_hours: float
    excess: Share
    downtime: Share

    @property
    def excess_reaches_threshold(self) -> bool:
        return 0 < 100 * self.excess.minutes >= EXCESS_PERCENT * self.operating_minutes

    @property
    def downtime_reaches_threshold(self) -> bool:
        return 0 < 100 * self.downtime.minutes >= DOWNTIME_PERCENT * self.operating_minutes

    @property
    def needs_full_report(self) -> bool:
        return self.excess_reaches_threshold or self.downtime_reaches_threshold


@dataclass(frozen=True, slots=True, eq=False)
class Marked:
    """Operating minutes, each with the line of the form's two halves that it goes on, or NO_LINE."""

    start: Times
    excess: Lines
    downtime: Lines

    @classmethod
    def clear(cls, start: Times) -> Self:
        return cls(start, np.full(len(start), NO_LINE, np.int8), np.full(len(start), NO_LINE, np.int8))

    @classmethod
    def together(cls, parts: Sequence[Self]) -> Self:
        """No minute counts twice. Of two causes the earlier line has it, so known comes before unknown."""
        whole = cls.clear(np.unique(np.concatenate([np.empty(0, np.int64), *(part.start for part in parts)])))
        for part in parts:
            at = np.searchsorted(whole.start, part.start)
            whole.excess[at] = np.minimum(whole.excess[at], part.excess)
            whole.downtime[at] = np.minimum(whole.downtime[at], part.downtime)
        return whole

    def tally(self) -> Tally:
        return Tally(
            operating_minutes=len(self.start),
            operating_hours=len(self.start) / 60,
            excess=_share(self.excess, EXCESS_LINES),
            downtime=_share(self.downtime, DOWNTIME_LINES),
        )


def _share(lines: Lines, names: Sequence[str]) -> Share:
    counts = np.bincount(lines, minlength=NO_LINE)[:NO_LINE].tolist()
    return Share(
        minutes=sum(counts),
        hours=sum(counts) / 60,
        percent=100 * sum(counts) / len(lines) if len(lines) else None,
        minutes_by_cause=dict(zip(names, counts, strict=True)),
    )


def excess_line(cause: ExcessCause | None) -> int:
    return EXCESS_LINES.index(cause) if cause else UNKNOWN


def downtime_line(cause: DowntimeCause | None) -> int:
    """The form has no line for maintenance."""
    return DOWNTIME_LINES.index("other_known" if cause == "maintenance" else cause) if cause else UNKNOWN


def outages(minutes: Times, down: Mask, marks: Sequence[Downtime]) -> list[tuple[slice, int | None]]:
    """Each run of operating minutes that were down for one reason, and the mark that gives it.

    A mark covers each minute that it touches, and a later mark overrules an earlier one.
    """
    up, unmarked = -2, -1
    reason = np.full(len(minutes), unmarked)
    for number, mark in enumerate(marks):
        first, stop = np.searchsorted(minutes, (mark.start - MINUTE + 1, mark.end))
        reason[first:stop] = number
    reason[~down] = up
    edges = np.flatnonzero(np.diff(reason, prepend=up, append=up)).tolist()
    return [
        (slice(first, stop), None if reason[first] == unmarked else int(reason[first]))
        for first, stop in pairwise(edges)
        if reason[first] != up
    ]


def over_low_use(balance: Balance) -> bool:
    """Both criteria of 63.821(b) in the same month: 63.830(b)(6)(iii)."""
    material, hap = balance.figures.get("M") or 0.0, balance.figures.get("Happ") or 0.0
    return above(material, LOW_USE_MATERIAL_KG) and above(hap, LOW_USE_HAP_KG)
