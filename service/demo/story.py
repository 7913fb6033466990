"""What happens in the demo, and when. It is the same on any day and at any hour."""

from dataclasses import dataclass, replace
from typing import Self

from pressledger.service.clock import Clock
from pressledger.service.times import HOUR, MINUTE, SECOND, Millis
from pressledger.simulators.faults import Fault
from pressledger.simulators.model import Model, burner_fault_breaking

# The tested temperature, which is the packaging press's limit. The tape line's is 50 °F lower, so its early
# warning still has time to run.
_LIMIT_DEGF = 1500
_LEAST_LEAD, _MOST_LEAD = 30 * SECOND, 40 * SECOND
_CATCHING_UP = 2  # times as fast as the real clock


@dataclass(frozen=True, slots=True)
class Story:
    start: Millis  # history ends, and the daemon takes over
    burner: Fault
    bypass: Fault

    @classmethod
    def beginning(cls, now: Millis) -> Self:
        """Averages are judged as a minute ends. So that one ends soon, the start can lie before now."""
        excursion = (now + _MOST_LEAD) // MINUTE * MINUTE
        start = min(now, excursion - _LEAST_LEAD)
        mended = excursion + 3 * MINUTE
        return cls(
            start,
            burner=replace(burner_fault_breaking(_LIMIT_DEGF, excursion - 1), end=mended),
            bypass=Fault("bypass", "tape", start=excursion - 15 * SECOND, end=mended - MINUTE),
        )

    def model(self) -> Model:
        return Model(faults=[Fault("overtime", start=self.start - 5 * HOUR), self.burner, self.bypass])


class CatchingUp(Clock):
    """Starts in the past, and runs fast until it shows the real time. It does not step."""

    def __init__(self, real: Clock, start: Millis) -> None:
        self._real = real
        self._start = start
        self.rewind()

    def rewind(self) -> None:
        """To the start again; for use before the daemon has looked at it."""
        self._began = self._real.monotonic()
        self._behind_at_first = (self._real.now() - self._start) / SECOND

    def now(self) -> Millis:
        return self._real.now() - round(self._behind() * SECOND)

    def monotonic(self) -> float:
        return self._real.monotonic() - self._behind()

    async def sleep(self, seconds: float) -> None:
        await self._real.sleep(max(seconds / _CATCHING_UP, seconds - self._behind()))

    def _behind(self) -> float:
        gained = (self._real.monotonic() - self._began) * (_CATCHING_UP - 1)
        return max(0.0, self._behind_at_first - gained)
