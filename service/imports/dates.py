"""Dates and times as people and historians write them, a column at a time.

Cells that differ only in their digits share a shape, such as 00/00/0000 0:00 PM. Each shape is matched
once, and its digits are then gathered for all of its cells together.
"""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pressledger.service.imports.faults import CellError, quoted
from pressledger.service.imports.options import DateOrder
from pressledger.service.imports.table import tidy
from pressledger.service.rules.readings import Times
from pressledger.service.times import DAY, EARLIEST, HOUR, LATEST, MINUTE, SECOND, local

NO_OFFSET = np.iinfo(np.int64).min
_Indexes: TypeAlias = NDArray[np.intp]

_MONTH_NAMES = (
    "january januar jänner janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_CLOCK = (
    r"(?:(?:t|,? +(?:at +)?|[_:])(?P<hour>00?)"
    r"(?:[:.]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,:](?P<fraction>0{1,9}))?)?|(?= *[ap]\.?m))"
    r" *(?:(?P<half>[ap])\.?m\.?)?)?"
    r" *(?:(?:utc|gmt)?(?P<sign>[-+])(?P<hours_ahead>00?)(?::?(?P<minutes_ahead>00))?"
    r"|(?P<zone>z|[a-z]{3,4}))?"
)
_SHAPES = [
    re.compile(rf"\s*{_WEEKDAY}{date}{_CLOCK}\s*")
    for date in (
        r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)",
        r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<middle>00?)(?P=mark) ?(?P<year>0000|00)",
        rf"{_DAY}\.?[-/ ]?{_NAME}[-/, ]*(?P<year>0000|00)",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]+(?P<year>0000|00)",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    )
] + [
    re.compile(r"\s*(?P<unix>0{10})(?:[.,]?(?P<fraction>000)0*|[.,](?P<short>00?))?\s*"),
    re.compile(r"\s*(?P<serial>0{5})(?:[.,](?P<part>0{1,12})0*)?\s*"),
]
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_SERIAL_OF_1970 = 25569
_ORDERS: dict[DateOrder, str] = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}


@dataclass(frozen=True)
class Stamps:
    wall: Times  # what the clock showed, counted as if it were in UTC
    offset: Times  # ahead of UTC, or NO_OFFSET
    faults: dict[int, str]  # by position


@dataclass(frozen=True)
class _Group:
    """Cells of one shape."""

    match: re.Match[str] | None
    positions: _Indexes
    starts: _Indexes
    text: NDArray[np.uint8]

    def word(self, field: str) -> str:
        return self.match.groupdict().get(field) or "" if self.match else ""

    def number(self, field: str) -> Times:
        number = np.zeros(len(self.starts), np.int64)
        if self.match and self.word(field):
            for place in range(*self.match.span(field)):
                number = number * 10 + (self.text[self.starts + place] - ord("0"))
        return number


class Dates:
    """Reads one file's dates. One like 01/02/2025 goes by the order that the file's others show."""

    def __init__(
        self,
        zone: dt.tzinfo,
        asked: DateOrder | None = None,
        survey: Callable[[], Iterable[Sequence[str]]] = tuple,
    ) -> None:
        self._zone, self._asked, self._survey = zone, asked, survey

    def read(self, cells: Sequence[str]) -> Stamps:
        stamps = Stamps(np.zeros(len(cells), np.int64), np.full(len(cells), NO_OFFSET), {})
        for group in _groups(cells):
            try:
                wall, real = self._wall(group)
                stamps.wall[group.positions] = wall
                stamps.offset[group.positions] = self._offset(group, wall)
                wrong, fault = group.positions[~real], self._impossible(group)
            except CellError as error:
                wrong, fault = group.positions, str(error)
            stamps.faults.update((int(at), f"{quoted(cells[at])} {fault}") for at in wrong)
        return stamps

    def day(self, cell: str) -> dt.date:
        """The date in the site's zone."""
        stamps = self.read([cell])
        if stamps.faults:
            raise CellError(stamps.faults[0])
        wall, offset = int(stamps.wall[0]), int(stamps.offset[0])
        written = local(wall, dt.UTC).date()
        day = written if offset == NO_OFFSET else local(wall - offset, self._zone).date()
        if day != written and wall % DAY == 0:
            raise CellError(f"{quoted(cell)} is still {day} at the site; write the date that is meant alone")
        return day

    def _wall(self, group: _Group) -> tuple[Times, NDArray[np.bool_]]:
        if not group.match:
            raise CellError("is not a date; write one like 2025-11-03 or 2025-11-03 08:00")
        if group.word("serial"):
            seconds = np.rint(group.number("part") / 10 ** len(group.word("part")) * (DAY // SECOND))
            wall = (group.number("serial") - _SERIAL_OF_1970) * DAY + seconds.astype(np.int64) * SECOND
            return wall, (wall > 20 * 365 * DAY) & (wall < LATEST)
        field = "short" if group.word("short") else "fraction"
        millis = group.number(field) * SECOND // 10 ** len(group.word(field))
        if group.word("unix"):
            wall = group.number("unix") * SECOND + millis
            return wall, wall < LATEST
        year, month, day = self._calendar(group)
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        first, following = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
        hour, minute, second = map(group.number, ("hour", "minute", "second"))
        clock = minute * MINUTE + second * SECOND + millis
        real = (
            (month >= 1)
            & (month <= 12)
            & (day >= 1)
            & (day <= following - first)
            & (minute < 60)
            & (second < 60)
        )
        if half := group.word("half"):
            real &= hour <= 12
            hour = hour % 12 + (12 if half == "p" else 0)
        clock += hour * HOUR
        wall = (first + day - 1) * DAY + clock
        return wall, real & (clock <= DAY) & (wall >= EARLIEST) & (wall < LATEST)

    def _calendar(self, group: _Group) -> tuple[Times, Times, Times]:
        year, month, day = map(group.number, ("year", "month", "day"))
        if name := group.word("name"):
            month = np.full_like(day, _month(name))
        elif group.word("first"):
            first, middle = group.number("first"), group.number("middle")
            order = self._order(group, alike=bool((first == middle).all()))
            if order == "ymd" and len(group.word("year")) == 4:
                raise CellError("does not have the year first; give --dates mdy or --dates dmy")
            orders = {
                "mdy": (year, first, middle),
                "dmy": (year, middle, first),
                "ymd": (first, middle, year),
            }
            year, month, day = orders[order]
        if len(group.word("year")) == 2:
            year = year + np.where(year < 70, 2000, 1900)
        return year, month, day

    def _order(self, group: _Group, *, alike: bool) -> DateOrder:
        if self._asked:
            return self._asked
        if group.word("mark") == "-" and len(group.word("year") + group.word("first")) == 4:
            raise CellError("could have the year first or last; say which with --dates ymd, dmy or mdy")
        if self._shown:
            return self._shown
        if alike or group.word("mark") == ".":  # nobody who writes dots puts the month first
            return "dmy"
        raise CellError("could have the month or the day first; say which with --dates mdy or --dates dmy")

    @cached_property
    def _shown(self) -> DateOrder | None:
        for cells in self._survey():
            for group in _groups(cells):
                first, middle = group.number("first"), group.number("middle")
                if len(telling := np.flatnonzero((first > 12) != (middle > 12))):
                    return "dmy" if first[telling[0]] > 12 else "mdy"
        return None

    def _impossible(self, group: _Group) -> str:
        order = (self._asked or self._shown) if group.word("first") else None
        return f"is not a real date and time{f' with the {_ORDERS[order]}' if order else ''}; correct it"

    def _offset(self, group: _Group, wall: Times) -> Times | int:
        if sign := group.word("sign"):
            hours, minutes = group.number("hours_ahead"), group.number("minutes_ahead")
            if not group.word("hour") or (hours > 14).any() or (minutes > 59).any():
                raise CellError("has no real offset; write one like 2025-11-03T08:00-06:00")
            return (hours * HOUR + minutes * MINUTE) * (1 if sign == "+" else -1)
        name = group.word("zone")
        if name in ("z", "utc", "gmt") or group.word("unix"):
            return 0
        if not name:
            return NO_OFFSET
        start = int(np.clip(wall[0], EARLIEST + 366 * DAY, LATEST))
        for season in (local(start - days * DAY, self._zone) for days in (0, 91, 182, 273)):
            if (season.tzname() or "").lower() == name:
                return (season.utcoffset() or dt.timedelta()) // dt.timedelta(milliseconds=1)
        raise CellError("is in a zone other than the site's; write its offset, as in -06:00")


def _groups(cells: Sequence[str]) -> Iterator[_Group]:
    if not cells:
        return
    joined = "\n".join(cells)
    if not joined.isascii() or "=" in joined or joined.count("\n") >= len(cells):
        joined = "\n".join(map(tidy, cells))
    raw = joined.encode("latin-1", "replace") + b"\n"
    text, zeroed = np.frombuffer(raw, np.uint8), raw.translate(_ZEROS)
    length = zeroed.index(b"\n") + 1
    if len(raw) == length * len(cells) and zeroed == zeroed[:length] * len(cells):
        positions = np.arange(len(cells))
        yield _Group(_match(zeroed[: length - 1]), positions, positions * length, text)
        return
    shapes = zeroed.split(b"\n")[:-1]
    numbering = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
    numbers = np.fromiter(map(numbering.__getitem__, shapes), np.intp, len(shapes))
    starts = np.concatenate(([0], np.flatnonzero(text == ord("\n")) + 1))
    by_shape = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
    for shape, positions in zip(numbering, by_shape, strict=True):
        yield _Group(_match(shape[:81]), positions, starts[positions], text)


@lru_cache(maxsize=512)
def _match(shape: bytes) -> re.Match[str] | None:
    text = shape.decode("latin-1").lower()
    return next(filter(None, (each.fullmatch(text) for each in _SHAPES)), None) if len(text) <= 80 else None


def _month(name: str) -> int:
    fitting = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(w.startswith(name) for w in names.split())]
    if len(fitting) != 1:
        raise CellError("has no month that is known; write one like 2025-11-03")
    return fitting[0]


def order_in(note: str) -> DateOrder | None:
    """The order that a header such as "Date (dd/mm/yyyy)" states."""
    stated = re.match(r"([dmy])\1*\W([dmy])\2*\W([dmy])", note.lower())
    return next((order for order in _ORDERS if stated and order == "".join(stated.groups())), None)
