"""Each point's readings, a file a month, with a few hours of them in memory at a time."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from pressledger.service.compliance.history import History
from pressledger.service.plant.model import Series
from pressledger.service.reports.export.columns import ROWS_AT_ONCE, lines, numbers, times
from pressledger.service.reports.export.folder import Folder
from pressledger.service.rules.readings import QUALITY_NAMES, Readings
from pressledger.service.rules.terms import MONTH, Term
from pressledger.service.times import HOUR, Millis, local

ROWS_IN_A_FILE = 1_000_000  # a spreadsheet stops at 1,048,576
_WINDOW = 12 * HOUR
_HEADER = "time,value,quality,imported,code,rejected_value\r\n"


def export_readings(folder: Folder, history: History, series: Series, start: Millis, end: Millis) -> None:
    for name, pieces in groupby(_pieces(history, series, start, end), key=itemgetter(0)):
        with folder.text(f"readings/{series.point}/{name}.csv") as file:
            file.write(_HEADER)
            for _, piece in pieces:
                columns = (
                    times(piece.time, history.plant.zone),
                    numbers(np.where(piece.good, piece.value, np.nan)),
                    [QUALITY_NAMES.get(quality, "bad") for quality in piece.quality.tolist()],
                    np.where(piece.imported, "1", "0").tolist(),
                    map(str, piece.code.tolist()),
                    numbers(np.where(piece.good, np.nan, piece.value)),
                )
                file.write(lines(columns))


def _pieces(history: History, series: Series, start: Millis, end: Millis) -> Iterator[tuple[str, Readings]]:
    """Each with the name of its file."""
    log, zone, month, rows = history.store.readings, history.plant.zone, None, 0
    while start < end:
        if month is None or start >= month.span(zone)[1]:
            month, rows = Term.of(MONTH, local(start, zone).date()), 0
        stop = min(start - start % _WINDOW + _WINDOW, month.span(zone)[1], end)
        window = log.between(series, start, stop)
        start = stop if len(window) else log.after(series, stop) or end
        while len(window):
            part, filled = divmod(rows, ROWS_IN_A_FILE)
            size = min(ROWS_AT_ONCE, ROWS_IN_A_FILE - filled, len(window))
            yield month.name + (f"-part-{part + 1}" if part else ""), window[:size]
            window, rows = window[size:], rows + size
