"""What the daemon's alarms last worked out, for the overview, the notices and the Modbus server to read."""

import logging
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from pressledger.drivers import Quality
from pressledger.service.acquisition.latest import Sample
from pressledger.service.acquisition.live import Live
from pressledger.service.alarms.averages import Average
from pressledger.service.alarms.months import Month
from pressledger.service.alarms.roll import Roll
from pressledger.service.alarms.states import Alarm
from pressledger.service.errors import PressledgerError
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import convert
from pressledger.service.rules.monitors import Monitor
from pressledger.service.times import MINUTE, Millis

log = logging.getLogger(__name__)

# Averages are worked out each minute. Older than this, they no longer say how things are.
AVERAGES_LAST = 3 * MINUTE
UPLINK_NOTE = "uplink"


@dataclass(eq=False)
class Board:
    """Any thread may read it. A field is replaced whole, and never changed in place."""

    roll: Roll = field(default_factory=Roll)
    evaluated: float | None = None  # when the conditions last were, on the monotonic clock
    beats: int = 0  # how often they have been
    averages: tuple[Average, ...] = ()
    months: tuple[Month, ...] = ()
    unpolled: Mapping[str, Sample] = field(default_factory=dict)  # of points that are fed by imports
    # By recipient of notices: why the last one did not arrive, or None if it did.
    undelivered: Mapping[str, str | None] = field(default_factory=dict)
    failing: Mapping[str, str] = field(default_factory=dict)  # why, by the name of the work

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The most urgent first."""
        return self.roll.alarms

    @contextmanager
    def trying(self, name: str) -> Iterator[None]:
        """A fault in one piece of work becomes an alarm, and holds up no other."""
        try:
            yield
        except Exception as error:
            expected = isinstance(error, PressledgerError | OSError)
            reason = str(error) if expected else f"{type(error).__name__}: {error}"
            if name not in self.failing and not expected:
                log.exception("%s failed, and will be tried again", name)
            self.failing = {**self.failing, name: reason}
        else:
            if name in self.failing:
                self.failing = {other: why for other, why in self.failing.items() if other != name}


_boards: WeakKeyDictionary[Live, Board] = WeakKeyDictionary()


def board_of(live: Live) -> Board:
    """It lasts as long as the daemon, so a part that is restarted loses nothing."""
    return _boards.get(live) or _boards.setdefault(live, Board())


def samples_of(live: Live) -> Mapping[str, Sample]:
    """Each point's newest reading, polled or imported."""
    return ChainMap[str, Sample](live.latest, board_of(live).unpolled)  # type: ignore[arg-type]


def value_now(plant: Plant, samples: Mapping[str, Sample], point: str, now: Millis) -> float | None:
    """None unless the newest reading is good and still stands."""
    sample = samples.get(point)
    if sample is None or sample.quality is not Quality.GOOD or abs(now - sample.time) > plant.max_age(point):
        return None
    return sample.value


def parameter_now(plant: Plant, samples: Mapping[str, Sample], monitor: Monitor, now: Millis) -> float | None:
    value = value_now(plant, samples, monitor.point, now)
    if value is None or monitor.outlet is None:
        return value
    outlet = value_now(plant, samples, monitor.outlet, now)
    return (
        None if outlet is None else convert(outlet, plant.series(monitor.outlet).unit, monitor.unit) - value
    )
