"""Minute values, three-hour averages and excursions, a monitor and a month at a time."""

import numpy as np

from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import track
from pressledger.service.reports.basis import Basis
from pressledger.service.reports.export.columns import lines, numbers, times
from pressledger.service.reports.export.folder import Folder
from pressledger.service.rules.averages import standard_offset
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.monitors import all_monitors
from pressledger.service.rules.readings import Mask
from pressledger.service.rules.results import Excursion
from pressledger.service.rules.terms import MONTH, terms
from pressledger.service.times import HOUR, MINUTE, Millis, local

_INDEX = ("source", "subject", "parameter", "point", "unit", "averaging", "minutes_file", "averages_file")
_FIRST_ROW = 2  # as a spreadsheet numbers them, under the header


def export_averages(folder: Folder, history: History, start: Millis, end: Millis) -> None:
    """As in the reports, a closed period is judged by the configuration that it was closed with."""
    plant, index = history.plant, []
    excursions: dict[tuple[object, ...], Excursion] = {}
    for month in terms(MONTH, local(start, plant.zone).date(), local(end - 1, plant.zone).date()):
        for source in (*plant.sources, *plant.limits):
            for configured, first, last in Basis(history, source, month).stretches():
                first, last = max(first, start), min(last, end)
                for monitor in all_monitors(configured.plant) if first < last else ():
                    if monitor.source != source:
                        continue
                    with history.store.reading():
                        tracked = track(configured, monitor, first, last)
                    name = f"{monitor.key.replace('/', '+')}/{local(first, plant.zone).date()}.csv"
                    _write(folder, name, tracked, first, last)
                    its = (monitor.subject, monitor.parameter, monitor.point, monitor.unit, monitor.averaging)
                    index.append((source, *its, f"minutes/{name}", f"averages/{name}"))
                    excursions |= {
                        (monitor.key, each.start): each for each in tracked.excursions(first, last)
                    }
    folder.table("monitors.csv", _INDEX, index)
    found = sorted(excursions.values(), key=lambda each: each.start)
    folder.table("excursions.csv", list(Excursion.model_fields), (each.to_json().values() for each in found))


def _write(folder: Folder, name: str, tracked: Track, start: Millis, end: Millis) -> None:
    """The minutes reach back as far as the first average does, and out to whole hours."""
    periods, counted, zone = tracked.periods, tracked.counted, tracked.zone
    chosen = (tracked.period_ends > start) & (tracked.period_ends <= end)
    firsts, lasts = counted.start[periods.first[chosen]], counted.start[periods.last[chosen]]
    earliest, offset = int(firsts.min(initial=start)), standard_offset(start, zone)
    minutes = tracked.minutes.between(earliest - (earliest + offset) % HOUR, end + -(end + offset) % HOUR)

    inside = (minutes.start + MINUTE > start) & (minutes.start < end)
    failing = np.isin(minutes.start, counted.start[tracked.in_excursion])
    with folder.text(f"minutes/{name}") as file:
        file.write("start,value,in_excursion\r\n")
        file.write(
            lines(
                (
                    times(minutes.start, zone),
                    numbers(minutes.value),
                    np.where(inside, _bits(failing), "").tolist(),
                )
            )
        )

    limits = [tracked.monitor.limit_at(minute) for minute in lasts.tolist()]
    bounds = np.array([(limit.low, limit.high) for limit in limits], np.float64).reshape(-1, 2)
    columns = (
        times(tracked.period_ends[chosen], zone),
        *(map(str, (np.searchsorted(minutes.start, at) + _FIRST_ROW).tolist()) for at in (firsts, lasts)),
        numbers(periods.average[chosen]),
        *map(numbers, bounds.T),
        _bits(tracked.fails[chosen]),
    )
    with folder.text(f"averages/{name}") as file:
        file.write("end,first_row,last_row,average,minimum,maximum,fails\r\n")
        file.write(lines(columns))


def _bits(mask: Mask) -> list[str]:
    return ["1" if each else "0" for each in mask.tolist()]
