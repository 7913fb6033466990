"""Every point's value in each minute, for a plant that sends those upstream."""

import numpy as np

from pressledger.service.acquisition.writer import STORED_WITHIN
from pressledger.service.compliance.history import History
from pressledger.service.plant.model import Plant
from pressledger.service.rules.readings import Times, Values
from pressledger.service.rules.signals import Signal
from pressledger.service.store import Store
from pressledger.service.times import HOUR, MINUTE, Millis
from pressledger.service.upstream.messages import queue_minutes

_NOTE = "minutes_queued"
_CATCHES_UP = HOUR


def queue_minute_values(plant: Plant, store: Store, now: Millis) -> None:
    """For the minutes that have ended since it last did."""
    if not plant.upstream or not plant.upstream.minutes:
        return
    end, queued = (now - STORED_WITHIN) // MINUTE * MINUTE, store.notes.get(_NOTE)
    start = end - MINUTE if queued is None or queued > end else max(queued, end - _CATCHES_UP)
    if not len(minutes := np.arange(start, end, MINUTE)):
        return
    with store.reading():
        values = {point: _values(History(plant, store, now), point, minutes) for point in plant.points}
    for n, minute in enumerate(minutes.tolist()):
        with store.writing():
            row = {point: float(each[n]) for point, each in values.items()}
            queue_minutes(store, plant.site.id, minute, row, plant.upstream.max_queued_minutes)
            store.notes.set(_NOTE, minute + MINUTE)


def _values(history: History, point: str, minutes: Times) -> Values:
    """The time-weighted mean, which for a state is the share of time true. Of a totalizer, the last value."""
    series, max_age = history.plant.series(point), history.plant.max_age(point)
    readings = history.store.readings.between(series, int(minutes[0]) - max_age, int(minutes[-1]) + MINUTE)
    signal = Signal.from_readings(readings, max_age)
    if series.kind != "totalizer" or not len(signal.start):
        return signal.minute_means(minutes)
    last = np.searchsorted(signal.start, minutes + MINUTE) - 1
    return np.where((last >= 0) & (signal.end[last] > minutes), signal.value[last], np.nan)
