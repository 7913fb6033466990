"""Subpart RR's two reports, 60.447(b) and (c)."""

from collections.abc import Iterator

from pressledger.service.reports.document import Block, Fields, Heading, Text
from pressledger.service.reports.layout import parts
from pressledger.service.reports.layout.parts import Page, counted, hours, or_else, verdict
from pressledger.service.reports.layout.summary import LIMITATIONS
from pressledger.service.views.tables import Table
from pressledger.service.wording import figure

_FIGURES = {
    "Mo": "VOC applied, Mo",
    "Ms": "Solids applied, Ms",
    "G": "VOC per solids, G",
    "Rq": "Reduction required, Rq",
    "R": "Reduction achieved, R",
}


def exceedances(page: Page) -> Iterator[Block]:
    balances = [each.balance for each in page.contents.balances]
    yield Fields([("Report required by", "40 CFR 60.447(b)"), ("Emission limitation", LIMITATIONS["rr"])])
    yield Heading("Statement")
    yield Text(verdict(page, "the VOC emission limits of 60.442"), strong=True)
    rows = [
        (
            each.period,
            parts.status(each),
            *(
                "none"
                if each.figures[name] is None and each.status != "incomplete"
                else figure(each.figures[name], each.units[name], page.units, 5)
                for name in _FIGURES
            ),
        )
        for each in balances
    ]
    yield Table("Monthly figures", ("Month", "Status", *(f"{header}>" for header in _FIGURES.values())), rows)
    yield parts.balances_table(page)


def temperature_drops(page: Page) -> Iterator[Block]:
    contents, whole = page.contents, page.contents.summary
    unjudged = [each.message for each in page.report.notices if each.code == "no_limit"]
    definition = (
        "Each three-hour period of coating in which the average temperature is more than 28 °C (50 °F) below "
        "that of the latest complying test; for a catalytic unit, also each in which the average rise across "
        "the bed is under 80 % of the test's (60.443(e))"
    )
    yield Fields([("Report required by", "40 CFR 60.447(c)"), ("What is reported", definition)])
    yield Heading("Statement")
    if whole is None or not whole.operating_minutes:
        yield Text("The record shows no coating in this period, and so no temperature drop.", strong=True)
    else:
        during = f"{hours(whole.operating_minutes)} hours of coating"
        if contents.excursions:
            drops = counted(len(contents.excursions), "temperature drop")
            yield Text(
                f"{drops} occurred, lasting {hours(whole.excess.minutes)} of the {during}.", strong=True
            )
        elif whole.downtime.minutes or unjudged:
            yield Text(
                f"No temperature drop as defined in 60.443(e) was recorded in the {during}.", strong=True
            )
        else:
            yield Text(f"No temperature drop as defined in 60.443(e) occurred in the {during}.", strong=True)
        if whole.downtime.minutes:
            yield Text(f"The temperature is unknown for {hours(whole.downtime.minutes)} of those hours.")
    yield from map(Text, unjudged)
    yield parts.excursions_table(page, "Temperature drops")
    yield parts.monitors_table(page)
    yield parts.monitor_times_table(page)
    yield or_else(parts.outages_table(page), "No monitor was inoperative while the line coated.")
