"""When a press ran."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pressledger.service.rules.signals import Signal
from pressledger.service.rules.spans import Spans
from pressledger.service.times import EARLIEST, LATEST


@dataclass(frozen=True, slots=True)
class Operation:
    runs: Spans  # seen running, or unknown since it was last seen so
    may_run: Spans  # unknown since it was last seen stopped: operating time, with no value known for it

    @property
    def time(self) -> Spans:
        return self.runs | self.may_run

    def __or__(self, other: Self) -> Self:
        runs = self.runs | other.runs
        return type(self)(runs, (self.may_run | other.may_run) - runs)

    def __sub__(self, spans: Spans) -> Self:
        return type(self)(self.runs - spans, self.may_run - spans)

    def __and__(self, spans: Spans) -> Self:
        return self - ~spans


NO_OPERATION = Operation(Spans.of(), Spans.of())


def operation(
    running: Signal, watched: Spans, *, ran_before: bool | None, silence_is_stop: bool, stops: Spans
) -> Operation:
    """Over `watched`, which begins no earlier than the running point's first reading.

    `ran_before` is what was last seen before `running` begins, and `stops` are the operators' entries.
    """
    # The stretch before the first step and the one after each, with what had last been seen by then.
    start, end = np.append(EARLIEST, running.end), np.append(running.start, LATEST)
    ran = np.append(ran_before is True, running.value != 0)
    stopped = np.append(ran_before is False, running.value == 0)
    in_doubt = ~ran & ~(stopped & silence_is_stop)
    runs = running.when(True) | (Spans.of(start[ran], end[ran]) - stops)
    return Operation(runs, Spans.of(start[in_doubt], end[in_doubt]) - stops) & watched
