"""Where each monitor's three-hour average stands, and where it is heading."""

import datetime as dt

import numpy as np

from pressledger.service.plant.fields import Averaging
from pressledger.service.plant.model import Plant
from pressledger.service.rules.averages import provisional_average
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.forecast import Forecast, forecast
from pressledger.service.rules.monitors import Monitor
from pressledger.service.rules.results import Excursion, Result
from pressledger.service.times import MINUTE, stamp
from pressledger.service.wording import amount, duration

# Nobody is told to run an oxidizer further than this share past its limit.
_HOTTEST_ADVICE = 0.1


class EarlyWarning(Result):
    at: dt.datetime  # when the excursion would be detected
    minutes: int  # until then
    limit: float
    hold: float | None  # the steady value that avoids it; None if none within reach does
    message: str


class Average(Result):
    """One monitor at the end of a minute. Figures are in `unit`, and None where unknown."""

    key: str
    source: str
    subject: str
    parameter: str
    point: str
    name: str  # for people: rto temperature
    unit: str
    averaging: Averaging
    citation: str
    as_of: dt.datetime
    operating: bool  # the minute before `as_of` was an operating minute
    counted: bool  # and its value was known
    average: float | None
    provisional: bool  # its period is not complete, so it is not judged
    judged: float | None  # the average of the last complete period
    low: float | None
    high: float | None
    limit: float | None  # the nearer of those two
    margin: float | None  # of `average`; negative beyond the limit
    excursion: Excursion | None  # one that is going on
    warning: EarlyWarning | None


def name_of(subject: str, parameter: str, point: str) -> str:
    return f"{subject} {parameter}" if parameter in ("temperature", "rise") else f"{subject} {point}"


def average_of(plant: Plant, track: Track) -> Average:
    monitor, minutes, periods = track.monitor, track.minutes, track.periods
    judged = float(periods.average[-1]) if len(periods) else None
    complete = judged is not None and periods.last[-1] == len(track.counted) - 1
    forming = None if complete else provisional_average(minutes, monitor.averaging, track.zone, track.end)
    average = judged if forming is None else forming
    limit = monitor.limit_at(track.end - MINUTE)
    margins = {
        bound: sign * (average - bound) if average is not None else 0.0
        for bound, sign in ((limit.low, 1), (limit.high, -1))
        if bound is not None
    }
    nearer = min(margins, key=lambda bound: margins[bound], default=None)

    operating = bool(len(minutes)) and bool(minutes.start[-1] == track.end - MINUTE)
    value = float(minutes.value[-1]) if operating and not np.isnan(minutes.value[-1]) else None
    last = int(track.period_ends[-1]) if len(periods) else track.end
    excursion = next((each for each in track.excursions(last - MINUTE, last) if each.ongoing), None)
    coming = forecast(track, value) if value is not None and not excursion else None
    return Average(
        key=monitor.key,
        source=monitor.source,
        subject=monitor.subject,
        parameter=monitor.parameter,
        point=monitor.point,
        name=name_of(monitor.subject, monitor.parameter, monitor.point),
        unit=monitor.unit,
        averaging=monitor.averaging,
        citation=monitor.citation,
        as_of=stamp(track.end, track.zone),
        operating=operating,
        counted=value is not None,
        average=average,
        provisional=forming is not None,
        judged=judged,
        low=limit.low,
        high=limit.high,
        limit=nearer,
        margin=None if average is None or nearer is None else margins[nearer],
        excursion=excursion,
        warning=_warning(plant, track, value, coming) if coming and value is not None else None,
    )


def _warning(plant: Plant, track: Track, value: float, coming: Forecast) -> EarlyWarning:
    monitor, minutes = track.monitor, (coming.at - track.end) // MINUTE
    hold = coming.hold if _is_within_reach(plant, monitor, coming) else None
    if hold is None:
        advice = "no value within reach would now avoid it"
    else:
        advice = f"hold {amount(hold, monitor.unit)} or {'more' if coming.below else 'less'} to avoid it"
    return EarlyWarning(
        at=stamp(coming.at, track.zone),
        minutes=minutes,
        limit=coming.limit,
        hold=hold,
        message=f"At {amount(value, monitor.unit, 4)} the 3-hour average breaks "
        f"{amount(coming.limit, monitor.unit)} in {duration(minutes)}; {advice}.",
    )


def _is_within_reach(plant: Plant, monitor: Monitor, coming: Forecast) -> bool:
    if coming.hold is None:
        return False
    if monitor.parameter == "temperature" and coming.hold > coming.limit * (1 + _HOTTEST_ADVICE):
        return False
    valid = plant.points[monitor.point].valid
    return bool(monitor.outlet) or not valid or valid[0] <= coming.hold <= valid[1]
