"""The numbers under which series and layouts are stored: from 1, in the order that the journal names them."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sqlalchemy import bindparam, select

from pressledger.service.plant.model import Series
from pressledger.service.plant.units import UnitError, conversion
from pressledger.service.rules.readings import Readings, Values
from pressledger.service.store.database import Database, Prepared
from pressledger.service.store.journal import Journal
from pressledger.service.store.schema import journal

NAMES = "store.names"
_LAST = Prepared(
    select(journal.c.digest)
    .where(journal.c.kind == bindparam("kind"))
    .order_by(journal.c.seq.desc())
    .limit(1)
)


class Stored(NamedTuple):
    """A series that holds readings of a point, and how they become the unit that was asked for."""

    id: int
    factor: float = 1.0
    offset: float = 0.0

    def values(self, values: Values) -> Values:
        return values if (self.factor, self.offset) == (1, 0) else values * self.factor + self.offset

    def converted(self, readings: Readings) -> Readings:
        values = self.values(readings.value)
        return readings if values is readings.value else replace(readings, value=values)


@dataclass
class Names:
    """Every series and layout of one state of the record."""

    digest: bytes | None = None
    series: dict[int, Series] = field(default_factory=dict)
    series_ids: dict[Series, int] = field(default_factory=dict)
    layouts: dict[int, tuple[int, ...]] = field(default_factory=dict)
    layout_ids: dict[tuple[Series, ...], int] = field(default_factory=dict)
    by_point: dict[str, list[int]] = field(default_factory=dict)
    places: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # series: layouts and columns

    def stored(self, wanted: Series) -> list[Stored]:
        """Readings of another kind, or in a unit that cannot be converted, are left out."""
        found = []
        for number in self.by_point.get(wanted.point, ()):
            series = self.series[number]
            if series == wanted:
                found.append(Stored(number))
            elif series.kind == wanted.kind:
                try:
                    found.append(Stored(number, *conversion(series.unit, wanted.unit)))
                except UnitError:
                    continue
        return found


class Catalog:
    def __init__(self, database: Database, journal: Journal) -> None:
        self._database = database
        self._journal = journal
        self._names = Names()

    def last_digest(self, kind: str) -> bytes | None:
        """Tells a cache whether the records of a kind are still those that it was made from."""
        with self._database.reading() as connection:
            return next((digest for (digest,) in _LAST.rows(connection, kind=kind)), None)

    def names(self) -> Names:
        """To be called, and used, inside one transaction."""
        names, digest = self._names, self.last_digest(NAMES)
        if names.digest != digest:
            names = self._names = self._load(digest)
        return names

    def including(self, series: list[Series], layouts: list[tuple[Series, ...]]) -> Names:
        """Numbers those that are new. To be called while writing."""
        names = self.names()
        layouts = list(dict.fromkeys(layout for layout in layouts if layout not in names.layout_ids))
        wanted = dict.fromkeys([*series, *(member for layout in layouts for member in layout)])
        new = [member for member in wanted if member not in names.series_ids]
        if not new and not layouts:
            return names
        ids = names.series_ids | {member: number for number, member in enumerate(new, len(names.series) + 1)}
        self._journal.append(
            NAMES, "", {"series": new, "layouts": [[ids[m] for m in one] for one in layouts]}
        )
        return self.names()

    def _load(self, digest: bytes | None) -> Names:
        names = Names(digest)
        for record in self._journal.find(NAMES):
            for fields in record.body["series"]:
                number, series = len(names.series) + 1, Series(*fields)
                names.series[number], names.series_ids[series] = series, number
                names.by_point.setdefault(series.point, []).append(number)
            for members in record.body["layouts"]:
                number = len(names.layouts) + 1
                names.layouts[number] = tuple(members)
                names.layout_ids[tuple(names.series[member] for member in members)] = number
                for column, member in enumerate(members):
                    names.places.setdefault(member, []).append((number, column))
        return names
