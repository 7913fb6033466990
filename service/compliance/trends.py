"""A point or a monitor through time, thinned for a chart. Every low, high and gap is kept."""

import datetime as dt
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import track
from pressledger.service.errors import InputError
from pressledger.service.rules.excursions import Track, beyond
from pressledger.service.rules.monitors import Limit, Monitor
from pressledger.service.rules.readings import Times, Values
from pressledger.service.rules.results import Excursion, Result
from pressledger.service.rules.signals import Signal
from pressledger.service.rules.spans import Spans
from pressledger.service.times import DAY, EARLIEST, HOUR, MINUTE, SECOND, Millis, stamp

LONGEST = 400 * DAY
MOST_BUCKETS = 1_000
# From an hour up they are whole hours, so the outlines of sealed hours serve, and nothing is decoded.
_STEPS = (
    *(SECOND * n for n in (5, 10, 30)),
    *(MINUTE * n for n in (1, 2, 5, 15)),
    *(HOUR * n for n in (1, 2, 3, 6, 12)),
)
# Readings are looked at in stretches of this length, so that a year of bad ones never has to fit in memory.
_STRETCH = 14 * DAY

Column = tuple[float | None, ...]
Span = tuple[dt.datetime, dt.datetime]


class Bounds(Result):
    since: dt.datetime
    low: float | None
    high: float | None


class Trend(Result):
    """Bucket n begins n × `step_seconds` after `start`. A value is None where nothing is known."""

    point: str
    monitor: str | None = None  # its key
    unit: str
    start: dt.datetime
    end: dt.datetime
    step_seconds: int
    low: Column
    high: Column
    mean: Column  # weighted by time
    gaps: tuple[Span, ...]  # no good reading stands; of a monitor, its downtime
    gap_minutes: float  # exact, though gaps that are closer than a chart can show are joined
    average: Column = ()  # the worst three-hour average that stood in the bucket
    limits: tuple[Bounds, ...] = ()
    excursions: tuple[Excursion, ...] = ()
    stops: tuple[Span, ...] = ()  # not operating time
    stop_minutes: float = 0


def point_trend(history: History, point: str, start: Millis, end: Millis) -> Trend:
    """From every good reading, whether or not a press ran."""
    edges = _edges(start, end, finest=0)
    step, size = int(edges[1] - edges[0]), len(edges) - 1
    low, high, mean, known = *np.full((3, size), np.nan), Spans.of()
    with history.store.reading():
        for first in range(0, size, _STRETCH // step):
            its = slice(first, min(first + _STRETCH // step, size))
            its_edges = edges[its.start : its.stop + 1]
            signal = _signal(history, point, its_edges)
            mean[its], known = signal.means_between(its_edges), known | signal.known
            low[its], high[its] = _extremes(history, point, its_edges)
    # A reading from before a bucket can stand in it.
    low, high = np.fmin(low, mean), np.fmax(high, mean)
    gaps = Spans.of(edges[0], min(edges[-1], history.now)) - known
    unit = history.plant.series(point).unit
    return _trend(history, edges, (low, high, mean), gaps, point=point, unit=unit)


def monitor_trend(history: History, monitor: Monitor, start: Millis, end: Millis) -> Trend:
    """From the operating minutes that its averages are made of."""
    edges, zone = _edges(start, end, finest=MINUTE), history.plant.zone
    start, end = int(edges[0]), int(edges[-1])
    with history.store.reading():
        whole = track(history, monitor, start, end)
        running = (history.plant.presses[press].running for press in monitor.presses)
        began = min(history.first_reading(point or monitor.point) for point in (*running, monitor.during))
    minutes = whole.minutes.between(start, end)
    counted, down = minutes.counted, minutes.start[~minutes.is_counted]
    low, high = _lows_and_highs(edges, counted.start, counted.value, counted.value)
    firsts = np.searchsorted(counted.start, edges)
    bucket = np.repeat(np.arange(len(low)), np.diff(firsts))
    mean = np.bincount(bucket, counted.value, len(low)) / np.where(np.isnan(low), np.nan, np.diff(firsts))

    # Before the first reading, nothing says that it was stopped.
    watched = Spans.of(max(start, began - began % MINUTE), min(end, history.now - history.now % MINUTE))
    stops = watched - Spans.of(minutes.start, minutes.start + MINUTE)
    limits = [monitor.limit_at(start), *(each for each in monitor.limits if start < each.since < end)]
    return _trend(
        history,
        edges,
        (low, high, mean),
        Spans.of(down, down + MINUTE),
        point=monitor.point,
        monitor=monitor.key,
        unit=monitor.unit,
        average=_column(_worst_averages(whole, counted.start, edges)),
        limits=[Bounds(since=stamp(max(b.since, start), zone), low=b.low, high=b.high) for b in limits],
        excursions=whole.excursions(start, end),
        stops=list(_drawable(stops, edges, zone)),
        stop_minutes=stops.length / MINUTE,
    )


def _edges(start: Millis, end: Millis, finest: int) -> Times:
    """On whole steps, so that a chart that is drawn again keeps its shape."""
    if not 0 < end - start <= LONGEST:
        raise InputError(f"a trend must end after it begins, and cover {LONGEST // DAY} days at most")
    step = next(step for step in _STEPS if step >= finest and step * MOST_BUCKETS >= end - start)
    return np.arange(start - start % step, end + step, step)


def _signal(history: History, point: str, edges: Times) -> Signal:
    series, max_age = history.plant.series(point), history.plant.max_age(point)
    start, end = int(edges[0]), int(edges[-1])
    if series.kind != "totalizer" or edges[1] - edges[0] < HOUR:
        return history.signal(point, start, end, edges)
    # A register keeps no minute values. Within an outlined hour it is taken as halfway between its ends.
    outlines = history.store.readings.outlines(series, start, end)
    outlines = outlines[outlines.hours["longest_gap"] <= max_age]
    hours = outlines.hours
    hours["first_value"] = (hours["first_value"] + hours["last_value"]) / 2
    skipped = (hours["first_time"] // HOUR * HOUR).tolist()
    others = history.store.readings.between(series, start - max_age, end, skip_hours=skipped)
    return Signal.from_outlines(outlines, others, max_age).during(Spans.of(start, min(end, history.now)))


def _extremes(history: History, point: str, edges: Times) -> tuple[Values, Values]:
    series, readings = history.plant.series(point), history.store.readings
    start, end = int(edges[0]), min(int(edges[-1]), history.now + 1)
    hours = readings.outlines(series, start, end if edges[1] - edges[0] >= HOUR else start).hours
    others = readings.between(series, start, end, skip_hours=(hours["first_time"] // HOUR * HOUR).tolist())
    time, value = others.time[others.good], others.value[others.good]
    low, high = _lows_and_highs(edges, hours["first_time"], hours["low"], hours["high"])
    lowest, highest = _lows_and_highs(edges, time, value, value)
    return np.fmin(low, lowest), np.fmax(high, highest)


def _lows_and_highs(edges: Times, time: Times, lows: Values, highs: Values) -> tuple[Values, Values]:
    """Of each bucket. The times are in order, and all within the edges."""
    firsts = np.searchsorted(time, edges)
    filled = np.diff(firsts) > 0
    low, high = np.full((2, len(filled)), np.nan)
    low[filled] = np.fmin.reduceat(lows, firsts[:-1][filled])
    high[filled] = np.fmax.reduceat(highs, firsts[:-1][filled])
    return low, high


def _worst_averages(whole: Track, minutes: Times, edges: Times) -> Values:
    """At each counted minute, the newest complete period stands."""
    newest = np.searchsorted(whole.period_ends, minutes + MINUTE, side="right")
    standing = np.append(np.nan, whole.periods.average)[newest]
    lowest, highest = _lows_and_highs(edges, minutes, standing, standing)
    limits = (Limit(EARLIEST), *whole.monitor.limits)
    in_force = np.searchsorted([limit.since for limit in limits], edges[:-1], side="right") - 1
    low, high = np.array([(limit.low, limit.high) for limit in limits], np.float64)[in_force].T
    return np.where(beyond(highest, low, high)[0] > beyond(lowest, low, high)[0], highest, lowest)


def _trend(history: History, edges: Times, values: tuple[Values, ...], gaps: Spans, **rest: Any) -> Trend:
    zone = history.plant.zone
    low, high, mean = map(_column, values)
    return Trend(
        start=stamp(edges[0], zone),
        end=stamp(edges[-1], zone),
        step_seconds=(edges[1] - edges[0]) // SECOND,
        low=low,
        high=high,
        mean=mean,
        gaps=tuple(_drawable(gaps, edges, zone)),
        gap_minutes=gaps.length / MINUTE,
        **rest,
    )


def _column(values: Values) -> Column:
    return tuple(value if math.isfinite(value) else None for value in values.tolist())


def _drawable(spans: Spans, edges: Times, zone: dt.tzinfo) -> Iterator[Span]:
    """Of too many, those that are less than a bucket apart are joined. None is dropped."""
    if len(spans.start) > MOST_BUCKETS:
        step = edges[1] - edges[0]
        wider = Spans.of(spans.start, spans.end + step)
        spans = Spans(wider.start, wider.end - step)
    return ((stamp(start, zone), stamp(end, zone)) for start, end in spans)
