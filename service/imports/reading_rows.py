"""The two layouts of a readings file, long and wide, as one stream of readings."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pressledger.drivers import Quality
from pressledger.service.imports.columns import Vocabulary, find_id, loose, resolve, spellings
from pressledger.service.imports.dates import NO_OFFSET, Dates, order_in
from pressledger.service.imports.faults import CellError, quoted
from pressledger.service.imports.local_time import Direction, offsets
from pressledger.service.imports.numbers import Numbers
from pressledger.service.imports.options import Options
from pressledger.service.imports.table import Chunk, Table, tidy
from pressledger.service.imports.usage import EARLIEST_YEAR, FURTHEST_AHEAD
from pressledger.service.imports.values import EMPTY, Marks, Qualities, by_cell, read_values
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import UnitError, conversion
from pressledger.service.rules.readings import Mask, Times, Values
from pressledger.service.times import DAY, Millis

_COLUMNS = {
    "time": "timestamp datetime date/time date_and_time local_time time_of_day",
    "utc": "time_utc utc_time timestamp_utc utc_timestamp datetime_utc",
    "date": "",
    "am/pm": "",
    "zone": "timezone tz utc_offset",
    "point": "tag tag_name point_id point_name",
    "value": "",
    "quality": "status",
    "unit": "units uom",
}
_SPELLINGS = spellings(_COLUMNS)
_QUALITY_OF = re.compile(r"(.+?)[ ._:-]+\(?(?:quality|status)\)?", re.IGNORECASE)
_ZONED = re.compile(r"(?:z|utc|gmt|:.*[-+][\d:]+) *$", re.IGNORECASE)
_SKIPPED = (
    "is in the hour that the spring clock change skips; "
    "if the logger keeps standard time or UTC, say so in the header, as in 'time (UTC-6)'"
)
_EARLIEST = (EARLIEST_YEAR - 1970) * 365 * DAY


def vocabulary(plant: Plant, header: Sequence[str] = ()) -> Vocabulary:
    """A point's column is keyed `point:ID`, since a point may be called `value` or `status`."""
    spelled = {loose(point) for point in plant.points}

    def column(cell: str) -> str | None:
        own = _SPELLINGS.get(loose(cell))
        if loose(cell) in spelled and own not in ("time", "point", "value"):
            return (point := find_id(cell, plant.points)) and f"point:{point}"
        if (match := _QUALITY_OF.fullmatch(cell)) and (point := find_id(match[1], plant.points)):
            return f"quality:{point}"
        return own

    # Beside a point's column, "valve" is no misspelling of "value".
    is_wide = any(loose(cell.partition("(")[0]) in spelled for cell in header)
    return Vocabulary(column, ["time", "quality", *plant.points, *(() if is_wide else ("point", "value"))])


class Found(NamedTuple):
    """Readings in the order of their rows."""

    row: NDArray[np.int64]
    point: NDArray[np.int16]  # its place among the plant's points
    time: Times
    repeat: Times  # how much later it is on the second pass through a repeated hour; else 0
    value: Values
    mark: Marks
    quality: Marks  # from a quality column

    def only(self, which: Mask | NDArray[np.intp]) -> Self:
        columns: list[Any] = [column[which] for column in self]
        return type(self)(*columns)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class ReadingRows:
    def __init__(self, table: Table, plant: Plant, now: Millis, options: Options) -> None:
        self._table, self._faults, self._plant, self._now = table, table.faults, plant, now
        self._columns = vocabulary(plant, table.header.cells).columns(table)
        self._places = {point: place for place, point in enumerate(plant.points)}
        self._wide = [key.removeprefix("point:") for key in self._columns if key.startswith("point:")]
        self._clock: list[str] = [key for key in ("date", "time", "am/pm", "zone") if key in self._columns]
        if "utc" in self._columns:
            dated_apart = "date" in self._columns and "time" not in self._columns
            self._clock = ["date", "utc"] if dated_apart else ["utc"]
        self._check_layout()
        notes = [self._columns[key].note for key in self._clock]
        self._zone = " UTC" if "utc" in self._clock else self._zone_in(notes)
        order = options.dates or next(filter(None, map(order_in, notes)), None)
        self._dates = Dates(plant.zone, order, lambda: map(self._stamps, table.chunks()))
        values = [at for key, (at, _) in self._columns.items() if key == "value" or key.startswith("point:")]
        self._numbers = Numbers(
            options.decimal, lambda: table.cells(values), comma_separated=table.comma_separated
        )
        qualities = [at for key, (at, _) in self._columns.items() if key.startswith("quality")]
        self._qualities = Qualities(lambda: table.cells(qualities))
        self._place_of = cache(lambda name: self._places[resolve("point", name, self._places)])
        self.direction = Direction()

    @property
    def is_wide(self) -> bool:
        return bool(self._wide)

    def read(self, progress: Callable[[float], None] | None) -> Iterator[Found]:
        for chunk in self._table.chunks(progress):
            if chunk.rows:
                rows = np.fromiter(chunk.rows, np.int64, len(chunk.rows))
                time, repeat = self._instants(chunk)
                self.direction.follow(time[repeat == 0])
                if not self._wide:
                    yield self._readings(chunk, None, rows, time, repeat)
                for point in self._wide:
                    yield self._readings(chunk, point, rows, time, repeat)

    def _check_layout(self) -> None:
        long = {"point", "value"} & self._columns.keys()
        if not {"date", "time", "utc"} & self._columns.keys():
            self._faults.add(self._table.header.row, "the column 'time' is missing; add it to the header")
        if len(long) != (0 if self._wide else 2):
            cure = "give time, point and value, or time and a column for each point, named as in plant.toml"
            self._faults.add(self._table.header.row, f"the header is neither long nor wide; {cure}")
        self._faults.check()

    def _zone_in(self, notes: list[str]) -> str:
        """A header such as "Time (UTC)" gives its zone to every cell."""
        for note in notes:
            if note and not re.fullmatch(
                rf"local( time)?|[dmyhs\W]+|{re.escape(self._plant.zone.key)}", note, re.I
            ):
                return f" {note}"
        return ""

    def _cells(self, chunk: Chunk, key: str) -> Sequence[str]:
        return chunk.columns[self._columns[key].position]

    def _stamps(self, chunk: Chunk) -> Sequence[str]:
        parts = [self._cells(chunk, key) for key in self._clock]
        if self._clock[0] == "date" and len(parts) > 1:
            if any(cell.strip() == "" for cell in parts[1]):  # an empty time of day is not midnight
                parts[1] = [cell.strip() or "(no time)" for cell in parts[1]]
            if parts[1] and re.search(r"[-/]\w+[-/]|\.\d\d?\.\d{4}", parts[1][0]):  # it has the date too
                del parts[0]
        stamps = parts[0] if len(parts) == 1 else list(map(" ".join, zip(*parts, strict=True)))
        if self._zone:
            return [cell if _ZONED.search(cell) else cell + self._zone for cell in stamps]
        return stamps

    def _instants(self, chunk: Chunk) -> tuple[Times, Times]:
        cells = self._stamps(chunk)
        stamps = self._dates.read(cells)
        faults, offset, repeat = stamps.faults, stamps.offset, np.zeros(len(cells), np.int64)
        stamps.wall[list(faults)] = 0
        if (unzoned := offset == NO_OFFSET).any():
            before, after = offsets(stamps.wall[unzoned], self._plant.zone)
            offset[unzoned], repeat[unzoned] = before, before - after
        time = stamps.wall - offset
        for wrong, fault in (
            (
                repeat < 0,
                _SKIPPED,
            ),
            (
                time > self._now + FURTHEST_AHEAD,
                "is far in the future; check the year, and this computer's clock",
            ),
            (time < _EARLIEST, f"is before {EARLIEST_YEAR}; check the logger's clock"),
        ):
            for at in np.flatnonzero(wrong).tolist():
                faults.setdefault(at, f"{quoted(cells[at])} {fault}")
        for at in sorted(faults):
            self._faults.add(chunk.rows[at], f"time: {faults[at]}")
        return time, repeat

    def _readings(self, chunk: Chunk, point: str | None, rows: Times, time: Times, repeat: Times) -> Found:
        """Those of one point's column, or with no point those of a long file."""
        key, count = f"point:{point}" if point else "value", len(rows)
        value, mark = read_values(
            self._cells(chunk, key), chunk.rows, self._numbers, self._faults, point or key
        )
        if point:
            places = np.full(count, self._places[point], np.int16)
        else:
            named = by_cell(
                self._cells(chunk, "point"), chunk.rows, self._place_of, -1, self._faults, "point"
            )
            places = np.fromiter(named, np.int16, count)
        quality = np.zeros(count, np.uint8)
        if column := next((key for key in (f"quality:{point}", "quality") if key in self._columns), None):
            words = by_cell(
                self._cells(chunk, column), chunk.rows, self._qualities.of, 0, self._faults, "quality"
            )
            quality = np.fromiter(words, np.uint8, count)
        if "unit" in self._columns:
            value = self._convert(value, places, self._cells(chunk, "unit"), chunk.rows)
        elif unit := self._columns[key].note:
            value = self._convert(value, places, [unit] * count, [self._table.header.row] * count)
            self._faults.check()
        found = Found(rows, places, time, repeat, value, mark, quality)
        # A row's quality speaks for its filled cells alone; a point's own quality needs no value.
        wanted = ((mark != EMPTY) | ((quality != Quality.GOOD) & (not point or column != "quality"))) & (
            places >= 0
        )
        return found if wanted.all() else found.only(wanted)

    def _convert(
        self, value: Values, places: NDArray[np.int16], units: Sequence[str], rows: Sequence[int]
    ) -> Values:
        points = list(self._plant.points)
        keys = list(zip(places.tolist(), units, strict=True))
        lines = {}
        for key in dict.fromkeys(keys):
            try:
                lines[key] = self._line(points[key[0]], tidy(key[1])) if key[0] >= 0 else 1
            except CellError as error:
                lines[key] = 1
                self._faults.add(rows[keys.index(key)], f"{points[key[0]]}: {error}")
        if all(line == 1 for line in lines.values()):
            return value
        line = np.fromiter(map(lines.__getitem__, keys), np.complex128, len(keys))
        return value * line.real + line.imag

    def _line(self, point: str, unit: str) -> complex:
        """The factor and, as the imaginary part, the offset from `unit` to the point's."""
        own = self._plant.points[point].unit
        if not unit or (not own and re.fullmatch(r"(0/1|1/0|on/off|bool|state|-)", unit.lower())):
            return 1
        try:
            if own:
                return complex(*conversion(unit, own))
        except UnitError as error:
            raise CellError(f"{error}; the point is in {own}") from None
        raise CellError(f"a state has no unit, but the file gives {quoted(unit)}; write it as 0 or 1")
