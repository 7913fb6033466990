"""A date range as plain files, for an inspector who has only a spreadsheet."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import fields
from datetime import date
from importlib.resources import files
from pathlib import Path

from pressledger.service.compliance import configurations, revisions
from pressledger.service.compliance.history import History
from pressledger.service.compliance.performance_tests import recorded_tests
from pressledger.service.errors import InputError, no_such
from pressledger.service.plant.model import Series
from pressledger.service.plant.snapshot import snapshot
from pressledger.service.reports.export.averages import export_averages
from pressledger.service.reports.export.folder import Folder
from pressledger.service.reports.export.readings import export_readings
from pressledger.service.reports.files import whole_folder
from pressledger.service.reports.issuing import KINDS, render, report_of
from pressledger.service.rules.entries import DatedFact, Entry, Fact, Usage, Void
from pressledger.service.rules.periods import Period
from pressledger.service.rules.terms import HALF, MONTH, QUARTER, terms
from pressledger.service.times import EARLIEST, Millis, iso, local, to_millis
from pressledger.service.version import VERSION
from pressledger.service.views.entries import entry_json

_PERIODIC = {"semiannual": HALF, "temperature": HALF, "exceedance": QUARTER}
_ENTRY_COLUMNS = ("id", "voided", "entered", "by", "why", "file", "row")


def export(
    history: History,
    start: Millis,
    end: Millis,
    path: Path,
    points: Collection[str],
    tell: Callable[[str], None],
) -> int:
    """Returns the number of files. With `points`, only their readings go. `tell` hears of each step."""
    plant, series = history.plant, _series(history)
    if unknown := [point for point in points if point not in series]:
        raise InputError(*(f"--point: {no_such('point', point, series)}" for point in unknown))
    asked, first, last = (start, end), max(start, _first_data(history, series)), min(end, history.now)
    if last <= first:
        raise InputError(
            "the record holds no reading and no usage by the end of that range; check --from and --to"
        )

    with whole_folder(path) as partial:
        folder = Folder(partial)
        for point in dict.fromkeys(points or series):
            tell(f"readings of {point}")
            export_readings(folder, history, series[point], first, last)
        tell("minute values and averages")
        export_averages(folder, history, first, last)
        tell("entries, revisions and configurations")
        _points(folder, history, series)
        _entries(folder, history, *asked)
        _kept(folder, history, first, last)
        for kind, period, source in _reports(history, start, first, last):
            tell(f"the {kind} report of {source} for {period}")
            report = report_of(history, kind, period, source)
            for name, content in (render(report, plant, form) for form in ("pdf", "json")):
                folder.write(f"reports/{name}", content)

        head = history.store.head()  # taken last, so that it vouches for all that was read
        guide = (
            files(__package__)
            .joinpath("guide.txt")
            .read_text(encoding="utf-8")
            .format(
                site=plant.site.name,
                start=iso(start, plant.zone),
                end=iso(end, plant.zone),
                made=iso(history.now - history.now % 1000, plant.zone),
                version=VERSION,
                head=f"{head.seq}:{head.digest}",
                points=f"only {', '.join(points)}" if points else "every point",
            )
        )
        folder.write("README.txt", guide.encode())
        return folder.finish()


def _series(history: History) -> dict[str, Series]:
    """A point that has left the configuration still has its readings."""
    stored = {one.point: one for one in history.store.readings.series()}
    return stored | {point: history.plant.series(point) for point in history.plant.points}


def _first_data(history: History, series: dict[str, Series]) -> Millis:
    """The start of the day of the first reading or usage."""
    zone, store = history.plant.zone, history.store
    times = (store.readings.after(one, EARLIEST) for one in series.values())
    days = [local(time, zone).date() for time in times if time is not None]
    days += (entry.fact.date for entry in store.entries.find(Usage))
    return to_millis(max(min(days), date(1971, 1, 1)), zone) if days else history.now


def _points(folder: Folder, history: History, series: dict[str, Series]) -> None:
    plant = history.plant
    rows = (
        (*one, plant.max_age(name) / 1000, plant.points[name].description) if name in plant.points else one
        for name, one in series.items()
    )
    folder.table("points.csv", ("point", "kind", "unit", "max_age_seconds", "description"), rows)


def _entries(folder: Folder, history: History, start: Millis, end: Millis) -> None:
    """A file for each kind, so that each field has its column."""
    zone, found = history.plant.zone, history.store.entries.find(Fact, start, end, voided=True)
    voided = {entry.fact.entry for entry in found if isinstance(entry.fact, Void)}
    first_day, last_day = local(start, zone).date(), local(end - 1, zone).date()
    kinds: dict[type[Fact], list[Entry[Fact]]] = {}
    for entry in found:
        if not isinstance(entry.fact, DatedFact) or first_day <= entry.fact.date <= last_day:
            kinds.setdefault(type(entry.fact), []).append(entry)
    for kind, entries in kinds.items():
        items = [entry_json(entry, zone, voided) for entry in entries]
        given = dict.fromkeys(name for item in items for name in item["details"])
        own = [name for name in {field.name: None for field in fields(kind)} | given if name in given]
        rows = ([*map(item.get, _ENTRY_COLUMNS), *map(item["details"].get, own)] for item in items)
        folder.table(f"entries/{kind.kind}.csv", (*_ENTRY_COLUMNS, *own), rows)


def _kept(folder: Folder, history: History, start: Millis, end: Millis) -> None:
    journal, zone = history.store.journal, history.plant.zone
    seen = 0
    while records := journal.find(revisions.KIND, start=start, end=end, after=seen, limit=10):
        for revision in map(revisions.Revision.of, records):
            name = f"{revision.balance.source}-{revision.balance.period}-revision-{revision.revision}"
            folder.json(f"revisions/{name}.json", revision.to_json(explain=True))
        seen = records[-1].seq
    for record in journal.find(configurations.KIND):
        folder.json(f"configurations/{record.seq}.json", {"kept": iso(record.at, zone), **record.body})
    folder.json("configurations/current.json", {"plant": snapshot(history.plant), "version": VERSION})


def _reports(history: History, asked: Millis, start: Millis, end: Millis) -> Iterator[tuple[str, str, str]]:
    """The records of each month that the range touches, and each longer report that it holds whole."""
    plant = history.plant
    first_day, last_day = local(start, plant.zone).date(), local(end - 1, plant.zone).date()
    for source in plant.sources:
        periods = Period.at(plant, source, start).until(Period.at(plant, source, end - 1).shifted(1))
        yield from (("monthly", period.name, source) for period in periods)
    for source in KINDS["bypass"].sources(plant):
        yield from (("bypass", month.name, source) for month in terms(MONTH, first_day, last_day))
    for kind, months in _PERIODIC.items():
        for term in terms(months, first_day, last_day):
            if asked <= term.span(plant.zone)[0] and term.span(plant.zone)[1] <= end:
                yield from ((kind, term.name, source) for source in KINDS[kind].sources(plant))
    tested = KINDS["performance-test"]
    for source in tested.sources(plant):
        controls = {plant.presses[press].control for press in plant.sources[source].presses}
        tests = (test for test in recorded_tests(history.store) if test.control in controls)
        days = {tested.term(plant, source, str(test.date)).name: test.date for test in tests}
        yield from ((tested.name, str(day), source) for day in days.values() if first_day <= day <= last_day)
