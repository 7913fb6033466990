"""The records that the plant keeps: of each month, of its bypasses, and of its performance tests."""

from collections.abc import Iterator

from pressledger.service.plant.units import convert
from pressledger.service.reports.document import Block, Fields, Heading, Text
from pressledger.service.reports.layout import parts
from pressledger.service.reports.layout.parts import Page, counted, hours, or_else
from pressledger.service.reports.model import Chart
from pressledger.service.rules.results import Balance
from pressledger.service.rules.rulebook import RULES
from pressledger.service.rules.stack_tests import StackTest
from pressledger.service.views.balance import findings, headline, summary_tables
from pressledger.service.views.stack_tests import stack_test_tables
from pressledger.service.views.tables import Table, Units
from pressledger.service.views.working import CONTENT_NAMES, working_tables
from pressledger.service.wording import figure, in_units, number

_DIGITS = 7


def monthly(page: Page) -> Iterator[Block]:
    contents = page.contents
    if not contents.balances:
        yield Text("The source has no balance in this period.")
    for used in contents.balances:
        yield from _result(page, used.balance)
    if contents.charts:
        yield Heading("Temperatures and monitored parameters")
        yield from (_in_units(chart, page.units) for chart in contents.charts)
    if any(used.balance.monitors for used in contents.balances):
        yield or_else(parts.excursions_table(page), "No three-hour period failed in this period.")
    yield parts.incidents_table(page)
    yield parts.checks_table(page)
    for used in contents.balances:
        yield from _working(page, used.balance)


def bypass(page: Page) -> Iterator[Block]:
    bypasses = page.contents.bypasses
    yield Fields([("Record required by", "40 CFR 63.828(a)(1), or the permit")])
    yield Heading("Statement")
    for each in bypasses:
        openings = sum(it.state == "open" and it.running_minutes > 0 for it in each.diversions)
        if each.point is None:
            yield Text(f"The position of the bypass of {each.name} is not logged; its inspections are below.")
            continue
        running = f"the {hours(each.running_minutes)} hours that the press ran"
        if openings:
            said = (
                f"was open on {counted(openings, 'occasion')}, for {hours(each.open_minutes)} of {running}."
            )
        else:
            said = f"was never {'seen ' * bool(each.unknown_minutes)}open in {running}."
        unknown = f" Its position is unknown for {hours(each.unknown_minutes)} of those hours."
        yield Text(f"The bypass of {each.name} {said}{unknown * bool(each.unknown_minutes)}", strong=True)
    yield from parts.bypass_times(page)
    rows = [
        (
            each.name,
            it.state,
            page.when(it.start, True),
            page.when(it.end, True),
            f"{it.running_minutes:,.2f}",
        )
        for each in bypasses
        for it in each.diversions
    ]
    headers = ("Bypass", "Position", "From", "To", "Minutes with the press running>")
    note = "At every other time that its press ran, the bypass was read as closed."
    yield Table("Each time that a bypass was not closed", headers, rows, note)
    yield or_else(parts.checks_table(page, "Inspections"), "No inspection is on record for this period.")


def performance_test(page: Page) -> Iterator[Block]:
    contents = page.contents
    rows = [
        (
            each.subject,
            str(each.date),
            "\n".join(f"{name}: {value}" for name, value in each.results.items()),
            each.report or "",
        )
        for each in contents.tests_in_force
    ]
    yield Table(
        f"Tests in force on {page.report.last_day}", ("Of", "Date", "Results in use", "Test report"), rows
    )
    for test in contents.stack_tests:
        yield from stack_test_tables(test, page.units, page.zone)
        yield _streams_table(test, page.units)
    for used in contents.balances:
        yield from _result(page, used.balance)
        yield from _working(page, used.balance)


def _streams_table(test: StackTest, units: Units) -> Table:
    unit, name = ("scfm", "dscfm") if units == "us" else ("m^3/h", "dscm/h")
    rows = [
        (str(index), where, number(convert(stream.flow, "m^3/h", unit), 6), number(stream.ppmv, 6))
        for index, run in enumerate(test.runs, 1)
        for where, streams in (
            ("into the control", run.inlets),
            ("into it from existing lines", run.existing),
            ("out of it", run.outlets),
            ("straight to the air", run.fugitives or ()),
        )
        for stream in streams
    ]
    return Table("Gas streams sampled", ("Run>", "Stream", f"Flow, {name}>", "ppmv as carbon>"), rows)


def _result(page: Page, balance: Balance) -> Iterator[Block]:
    yield Heading("The balance")
    yield Text(headline(balance), strong=True)
    yield from map(Text, findings(balance, page.units))
    yield from summary_tables(balance, page.units)


def _working(page: Page, balance: Balance) -> Iterator[Block]:
    yield Heading("Materials and working")
    yield or_else(_weeks_table(page, balance), "No material was used or recovered in this period.")
    yield from working_tables(balance, page.units, page.zone)


def _weeks_table(page: Page, balance: Balance) -> Table:
    masses = {"kg": "Mass"} | {it: CONTENT_NAMES[it] for it in RULES[balance.rule].contents if it != "kg"}

    def mass(kg: float | None) -> str:
        return number(None if kg is None else in_units(kg, "kg", page.units)[0], _DIGITS)

    rows = [
        (
            f"{week.first_day} to {week.last_day}",
            week.use,
            week.material,
            week.where,
            figure(week.amount, week.unit, page.units, _DIGITS),
            "" if week.temperature is None else figure(week.temperature, "degC", page.units, 4),
            *(mass(getattr(week, name)) for name in masses),
        )
        for week in page.contents.weeks
    ]
    unit = in_units(0, "kg", page.units)[1]
    headers = (
        "Week",
        "Use",
        "Material",
        "Where",
        "Amount>",
        "At>",
        *(f"{it}, {unit}>" for it in masses.values()),
    )
    note = "Weeks run from Monday to Sunday. At is the liquid's temperature, weighted by amount."
    return Table("Amounts and temperatures, week by week", headers, rows, note)


def _in_units(chart: Chart, units: Units) -> Chart:
    if not chart.metric:
        return chart
    traces = tuple(
        trace.model_copy(
            update={
                "values": tuple(
                    None if it is None else in_units(it, chart.unit, units)[0] for it in trace.values
                )
            }
        )
        for trace in chart.traces
    )
    return chart.model_copy(update={"unit": in_units(0, chart.unit, units)[1], "traces": traces})
