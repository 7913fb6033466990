"""The monthly record's charts, as values."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from pressledger.service.reports.model import Chart, Trace
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.periods import Period
from pressledger.service.rules.results import Line
from pressledger.service.rules.weeks import mean_temperature
from pressledger.service.times import HOUR, stamp, to_millis

LIQUIDS_ON_A_CHART = 4


def monitor_chart(track: Track, period: Period) -> Chart:
    """Hour by hour. Of the three-hour averages that end in an hour, it shows the one nearest each limit."""
    monitor, starts = track.monitor, np.arange(period.start, period.end, HOUR)
    counted = track.counted.between(period.start, period.end)
    hour = (counted.start - period.start) // HOUR
    minutes = np.bincount(hour, minlength=len(starts))
    means = np.bincount(hour, counted.value, len(starts)) / np.where(minutes, minutes, np.nan)
    traces = [Trace(label="Hourly mean", role="value", values=_plain(means))]

    inside = (track.period_ends > period.start) & (track.period_ends <= period.end)
    ending_in, averages = (
        (track.period_ends[inside] - 1 - period.start) // HOUR,
        track.periods.average[inside],
    )
    limits = [monitor.limit_at(start) for start in starts.tolist()]
    lows, highs = tuple(limit.low for limit in limits), tuple(limit.high for limit in limits)
    has_low, has_high = (any(bound is not None for bound in bounds) for bounds in (lows, highs))
    for shown, extreme, word in (
        (has_low or not has_high, np.fmin, "Lowest"),
        (has_high, np.fmax, "Highest"),
    ):
        if shown:
            worst = np.full(len(starts), np.nan)
            extreme.at(worst, ending_in, averages)
            traces.append(Trace(label=f"{word} 3-hour average", role="average", values=_plain(worst)))
    for shown, bounds, word in ((has_low, lows, "Minimum"), (has_high, highs, "Maximum")):
        if shown:
            traces.append(Trace(label=f"{word} allowed", role="limit", values=bounds))
    return Chart(
        title=f"{monitor.subject} {monitor.parameter} ({monitor.point}) during operation",
        unit=monitor.unit,
        edges=tuple(stamp(at, period.zone) for at in (*starts.tolist(), period.end)),
        traces=tuple(traces),
        excursions=tuple((each.start, each.end) for each in track.excursions(period.start, period.end)),
    )


def liquid_charts(lines: Sequence[Line], period: Period) -> list[Chart]:
    """Day by day, the temperature at which each liquid was measured."""
    liquids: dict[str, dict[date, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for line in lines:
        if line.temperature is not None:
            liquids[f"{line.material}, {line.use}"][line.date].append(line)
    traces = [
        Trace(label=name, role="average", values=tuple(mean_temperature(days[day]) for day in period.dates))
        for name, days in sorted(liquids.items())
    ]
    edges = (*(to_millis(day, period.zone) for day in period.dates), period.end)
    return [
        Chart(
            title="Liquid temperatures, daily mean by amount",
            unit="degC",
            edges=tuple(stamp(at, period.zone) for at in edges),
            traces=tuple(traces[first : first + LIQUIDS_ON_A_CHART]),
            metric=True,
        )
        for first in range(0, len(traces), LIQUIDS_ON_A_CHART)
    ]


def _plain(values: Iterable[float]) -> tuple[float | None, ...]:
    return tuple(None if math.isnan(value) else float(value) for value in values)
