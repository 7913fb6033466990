"""What can be made to go wrong, and when."""

import threading
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pressledger.simulators.cycle import Mask, Times, Values
from pressledger.simulators.devices import DEVICES
from pressledger.simulators.plant import CHAMBER_DEGF, METERS, ON_OXIDIZER, PRESSES, THERMOMETERS

FOREVER = 2**53


class FaultError(ValueError):
    """A fault that the plant cannot have. The message names the cure."""


class Kind(NamedTuple):
    subjects: Collection[str]
    meaning: str
    usual: float | None = None  # the default value, for a kind that takes one
    most: float = 0


KINDS = {
    "overtime": Kind(PRESSES, "the press runs, whatever its shifts"),
    "burner": Kind(("rto",), "the chamber drops to VALUE degF", 1300, most=CHAMBER_DEGF),
    "bypass": Kind(ON_OXIDIZER, "the bypass valve is open"),
    "broken": Kind(THERMOMETERS, "the sensor reports a fault"),
    "reset": Kind(METERS, "the total starts again from zero"),
    "jump": Kind(METERS, "the total leaps by VALUE and stays up", 1000, most=1e7),
    "glitch": Kind(METERS, "the total reads VALUE, and goes on counting unseen", 0, most=1e7),
    "stuck": Kind(METERS, "the meter misses what flows"),
    "down": Kind(DEVICES, "the device refuses connections"),
    "stall": Kind(DEVICES, "it keeps connections open, and holds its answers back"),
    "drop": Kind(DEVICES, "it cuts the connection instead of answering"),
    "late": Kind(DEVICES, "it answers VALUE seconds late", 3, most=3600),
    "garbage": Kind(DEVICES, "it answers with noise, or with half an answer"),
}
INSTANT = ("reset", "jump")


def check_subject(kind: str, subject: str | None) -> None:
    if kind not in KINDS:
        raise FaultError(f"no fault {kind!r}; choose from {', '.join(KINDS)}")
    if subject is not None and subject not in KINDS[kind].subjects:
        raise FaultError(f"{kind}: no subject {subject!r}; choose from {', '.join(KINDS[kind].subjects)}")


@dataclass(frozen=True)
class Fault:
    """One of KINDS, from `start` until just before `end`. With no subject it befalls all that it can."""

    kind: str
    subject: str | None = None
    start: int = 0
    end: int = FOREVER
    value: float | None = None

    def __post_init__(self) -> None:
        check_subject(self.kind, self.subject)
        kind = KINDS[self.kind]
        if self.end < self.start:
            raise FaultError(f"{self.kind}: it would end before it starts")
        if self.value is not None and kind.usual is None:
            raise FaultError(f"{self.kind}: it takes no value; leave out {self.value:g}")
        if not 0 <= self.size <= kind.most:
            raise FaultError(f"{self.kind}: give a value from 0 to {kind.most:,.0f}")

    @property
    def size(self) -> float:
        return (KINDS[self.kind].usual or 0.0) if self.value is None else self.value

    def covers(self, times: Times) -> Mask:
        return (self.start <= times) & (times < self.end)


class Schedule:
    """The faults, past and to come. One thread may change it while another reads."""

    def __init__(self, faults: Iterable[Fault] = ()) -> None:
        self._faults = tuple(faults)
        self._changing = threading.Lock()

    def add(self, fault: Fault) -> None:
        with self._changing:
            self._faults += (fault,)

    def clear(self, at: int, kind: str | None = None, subject: str | None = None) -> None:
        """Ends the matching faults that are under way. Overtime is no trouble, so it ends only by name."""
        if kind:
            check_subject(kind, subject)

        def ended(fault: Fault) -> list[Fault]:
            named = fault.kind == kind if kind else fault.kind != "overtime"
            if not named or not fault.start <= at < fault.end:
                return [fault]
            if subject is None or fault.subject == subject:
                return [replace(fault, end=at)]
            if fault.subject or subject not in KINDS[fault.kind].subjects:
                return [fault]
            return [
                replace(fault, subject=each, end=at if each == subject else fault.end)
                for each in KINDS[fault.kind].subjects
            ]

        with self._changing:
            self._faults = tuple(part for fault in self._faults for part in ended(fault))

    def of(self, kind: str, subject: str) -> list[Fault]:
        """Earliest first."""
        found = (fault for fault in self._faults if fault.kind == kind and fault.subject in (subject, None))
        return sorted(found, key=lambda fault: fault.start)

    def current(self, kind: str, subject: str, at: int) -> Fault | None:
        return next((f for f in reversed(self.of(kind, subject)) if f.start <= at < f.end), None)

    def during(self, kind: str, subject: str, times: Times) -> Mask:
        mask = np.zeros(len(times), dtype=bool)
        for fault in self.of(kind, subject):
            mask |= fault.covers(times)
        return mask

    def share(self, kind: str, subject: str, total: Callable[[Times], Values], times: Times) -> Values:
        """How much of a running total had built up during these faults. Overlaps count once."""
        share = np.zeros(len(times))
        reached = -FOREVER
        for fault in self.of(kind, subject):
            start, reached = max(fault.start, reached), max(fault.end, reached)
            share += total(np.clip(times, start, reached)) - total(np.array([start]))
        return share
