import io

import openpyxl
import pytest

from pressledger.service.errors import InputError
from pressledger.service.imports import Options, import_file
from pressledger.service.plant.load import load_plant
from pressledger.service.store import Store
from pressledger.service.times import iso
from support.clock import FakeClock, at

PLANT = """
[site]
id = "riverside"
name = "Riverside"
timezone = "America/Chicago"

[points]
chamber = { kind = "analog", unit = "degF", valid = [0, 2200] }
total = { kind = "totalizer", unit = "gal", max_rate = "40 gal/min" }
p1_running = { kind = "state" }

[controls]
sru = { type = "solvent_recovery" }
rto = { type = "thermal_oxidizer", temperature = "chamber" }

[presses]
p1 = { control = "sru", stations = { coater = { controlled = false }, unit1 = { controlled = false } } }
p2 = { control = "rto", running = "p1_running" }
"""


class Desk:
    """A plant with an empty record, and files to import into it."""

    def __init__(self, folder):
        self.config = folder / "plant.toml"
        self.config.write_text(PLANT)
        self.plant = load_plant(self.config)
        self.clock = FakeClock("2026-06-01T12:00")
        self.store = Store.open(self.plant.store.path, self.clock)

    def save(self, content, name="sheet.csv"):
        path = self.config.with_name(name)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def take(self, kind, content, name="sheet.csv", **options):
        path, now = self.save(content, name), self.clock.now()
        return import_file(
            kind, path, self.plant, self.store, by="engineer", now=now, options=Options(**options)
        )

    def refusal(self, kind, content, **options):
        before = self.store.head()
        with pytest.raises(InputError) as caught:
            self.take(kind, content, **options)
        assert self.store.head() == before
        return str(caught.value)

    def facts(self, kind):
        return [entry.fact for entry in self.store.entries.find(kind)]

    def stored(self, point):
        return self.store.readings.between(self.plant.series(point), at("2025-01-01"), at("2027-01-01"))

    def readings(self, point):
        found = self.stored(point)
        columns = found.time.tolist(), found.value.tolist(), found.good.tolist()
        return [(iso(t, self.plant.zone), v if good else None) for t, v, good in zip(*columns, strict=True)]

    @staticmethod
    def workbook(formats=(), merged=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell, number_format in dict(formats).items():
                sheet[cell].number_format = number_format
            for cells in merged:
                sheet.merge_cells(cells)
        book.save(saved := io.BytesIO())
        return saved.getvalue()


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    with desk.store:
        yield desk
