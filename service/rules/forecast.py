"""The early warning: what becomes of a three-hour average if the parameter stays where it is."""

import math
from dataclasses import dataclass

import numpy as np

from pressledger.service.rules.averages import WINDOW, Minutes
from pressledger.service.rules.excursions import Track
from pressledger.service.times import HOUR, MINUTE, Millis

# By then a period of any kind has ended that holds none of today's minutes.
_AHEAD = 6 * HOUR
_FIGURES = 4


@dataclass(frozen=True, slots=True)
class Forecast:
    at: Millis  # when the excursion would be detected
    limit: float
    below: bool  # the average would fall under a minimum; otherwise rise over a maximum
    hold: float | None  # the nearest steady value at which no period fails; None if there is none


def forecast(track: Track, value: float) -> Forecast | None:
    """If every minute from the track's end on is counted at `value`. None if no period would fail.

    The minutes to come are judged by the same code as those that have been, so the two cannot disagree.
    """
    steady = _continued(track, value)
    coming = steady.period_ends > track.end
    if not len(failing := np.flatnonzero(steady.fails & coming)):
        return None
    ends, average = steady.period_ends[coming], steady.periods.average[coming]
    limits = [track.monitor.limit_at(end - MINUTE) for end in ends.tolist()]
    low = np.array([-np.inf if limit.low is None else limit.low for limit in limits])
    high = np.array([np.inf if limit.high is None else limit.high for limit in limits])

    # Each average is linear in the value to come, so a second trial gives its slope.
    slope = _continued(track, value + 1).periods.average[coming] - average
    least, most = (value + (low - average) / slope).max(), (value + (high - average) / slope).min()
    first = failing[0] - np.argmax(coming)
    below = bool(average[first] < low[first])
    hold = _rounded(least, up=True) if below else _rounded(most, up=False)
    if not (hold <= most if below else hold >= least):
        hold = float(least if below else most)
    return Forecast(
        int(ends[first]), float(low[first] if below else high[first]), below, hold if least <= most else None
    )


def _continued(track: Track, value: float) -> Track:
    if track.monitor.averaging == "rolling":
        past = Minutes(track.counted.start[-WINDOW:], track.counted.value[-WINDOW:])
    else:
        past = track.minutes.between(track.end - 3 * HOUR, track.end)
    times = np.arange(track.end, track.end + _AHEAD, MINUTE)
    future = Minutes(times, np.full(len(times), value, np.float64))
    return Track(track.monitor, past + future, track.start, track.end + _AHEAD, track.zone)


def _rounded(value: float, *, up: bool) -> float:
    """To a figure that a person can dial in, on the safe side."""
    if abs(value) < 1e-12:
        return 0.0
    places = _FIGURES - 1 - math.floor(math.log10(abs(value)))
    steps = round(value * 10.0**places, 4)  # or the slope's noise would make 1,450 into 1,451
    return round((math.ceil(steps) if up else math.floor(steps)) / 10.0**places, places)
