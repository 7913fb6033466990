"""What the daemon's alarms last worked out, for the overview, the notices and the Modbus server to read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from pressledger.drivers import Quality
from pressledger.service.acquisition.latest import Sample
from pressledger.service.acquisition.live import Live
from pressledger.service.alarms.averages import Average
from pressledger.service.alarms.months import Month
from pressledger.service.alarms.states import Alarm, AlarmChange
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import convert
from pressledger.service.rules.monitors import Monitor
from pressledger.service.times import MINUTE, Millis

# Averages are worked out each minute. Older than this, they no longer say how things are.
AVERAGES_LAST = 3 * MINUTE
UPLINK_NOTE = "uplink"


@dataclass(eq=False)
class Board:
    """Any thread may read it. A field is replaced whole, and never changed in place."""

    alarms: tuple[Alarm, ...] = ()  # the most urgent first
    # Changes that wait for a store that can be written, each with what it made of its alarm.
    unrecorded: tuple[tuple[AlarmChange, Alarm], ...] = ()
    recorded: int = 0  # the journal up to here has been looked at
    evaluated: float | None = None  # when the conditions last were, on the monotonic clock
    averages: tuple[Average, ...] = ()
    averaged: float | None = None  # on the monotonic clock too
    months: tuple[Month, ...] = ()
    unpolled: Mapping[str, Sample] = field(default_factory=dict)  # of points that are fed by imports
    undelivered: dict[str, str | None] = field(
        default_factory=dict
    )  # by recipient: why, or None if all is well


_boards: WeakKeyDictionary[Live, Board] = WeakKeyDictionary()


def board_of(live: Live) -> Board:
    """It lasts as long as the daemon, so a part that is restarted loses nothing."""
    return _boards.get(live) or _boards.setdefault(live, Board())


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
