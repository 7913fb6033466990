"""The plant as its instruments show it: a function of the seed, the time and the scheduled faults."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from pressledger.simulators.cycle import MINUTE, SECOND, Times, Values, noise
from pressledger.simulators.faults import Fault, FaultError, Schedule
from pressledger.simulators.plant import CHAMBER_DEGF, METERS, ON_OXIDIZER, PRESSES, THERMOMETERS
from pressledger.simulators.process import Process
from pressledger.simulators.truth import Truth

_DRAFT_INH2O = -0.012


class Model:
    """Times are milliseconds since 1970 in UTC."""

    def __init__(self, seed: int = 0, faults: Iterable[Fault] = ()) -> None:
        self.seed = seed
        self.faults = Schedule(faults)
        self._process = Process(seed, self.faults)

    def values(self, point: str, times: Times) -> Values:
        """In the point's unit. A state is 0 or 1, and a broken sensor gives NaN."""
        if point in METERS:
            return self._register(point, times)
        if point in THERMOMETERS:
            flutter = (0.5 if point == "chamber" else 0.1) * noise(self.seed, point, times // SECOND)
            degf = np.round(self._process.degf(point, times) + flutter, 1)
            return np.where(self.faults.during("broken", point, times), np.nan, degf)
        match point.split("_"):
            case [press, "running"]:
                return self._process.running(press, times).astype(float)
            case [press, "bypass"]:
                return self.faults.during("bypass", press, times).astype(float)
            case [press, "duct"]:
                draft: Values = np.where(self._process.running(press, times), _DRAFT_INH2O, 0.0)
                return np.round(draft + 0.0008 * noise(self.seed, point, times // SECOND), 4)
        raise KeyError(point)

    def value(self, point: str, at: int) -> float:
        return float(self.values(point, np.array([at]))[0])

    def truth(self, start: int, end: int) -> Truth:
        edges = np.array([start, end])

        def growth(totals: Values) -> float:
            return float(totals[1] - totals[0])

        def minutes_during(kind: str, subject: str, press: str) -> float:
            running = partial(self._process.running_minutes, press)
            return growth(self.faults.share(kind, subject, running, edges))

        return Truth(
            kg={meter: growth(self._process.kg(meter, edges)) for meter in METERS},
            running_minutes={press: growth(self._process.running_minutes(press, edges)) for press in PRESSES},
            bypass_minutes={press: minutes_during("bypass", press, press) for press in ON_OXIDIZER},
            cold_minutes={press: minutes_during("burner", "rto", press) for press in ON_OXIDIZER},
        )

    def _register(self, name: str, times: Times) -> Values:
        flowed = partial(self._process.metered, name)

        def counted(until: Times) -> Values:
            total = flowed(until) - self.faults.share("stuck", name, flowed, until)
            for jump in self.faults.of("jump", name):
                total += jump.size * (until >= jump.start)
            return total

        shown = total = counted(times)
        for reset in self.faults.of("reset", name):
            shown = np.where(times >= reset.start, total - counted(np.array([reset.start])), shown)
        for glitch in self.faults.of("glitch", name):
            shown = np.where(glitch.covers(times), glitch.size, shown)
        # The allowance keeps floating-point noise from taking a register at zero round to its top.
        per_unit = round(1 / METERS[name].step)
        counts: Values = np.floor(shown * per_unit + 1e-3) % round(METERS[name].rollover * per_unit)
        return counts / per_unit


def burner_fault_breaking(limit_degf: float, at: int) -> Fault:
    """A burner fault that takes the rolling 3-hour average under a limit as the minute that holds `at` ends.

    The line has to run from the fault's start, and have had three sound hours before.
    """
    cold = Fault("burner").size
    if not cold < limit_degf < CHAMBER_DEGF:
        raise FaultError(f"burner: give a limit between {cold:g} and {CHAMBER_DEGF:g} degF")
    cold_minutes = math.floor(180 * (CHAMBER_DEGF - limit_degf) / (CHAMBER_DEGF - cold)) + 1
    return Fault("burner", start=(at // MINUTE + 1 - cold_minutes) * MINUTE)
