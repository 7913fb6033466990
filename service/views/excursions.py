"""Excursions for people."""

from collections.abc import Iterable
from datetime import tzinfo

from pressledger.service.rules.results import Excursion
from pressledger.service.views.tables import Table, when
from pressledger.service.wording import amount, duration

CAUSES = {
    "startup_shutdown": "start-up or shutdown",
    "control_equipment": "control equipment problem",
    "process": "process problem",
    "other_known": "other known cause",
    "unknown": "unknown cause",
}


def cause(excursion: Excursion) -> str:
    if excursion.cause is None:
        return "not given"
    return f"{CAUSES[excursion.cause]}{', excused' if excursion.excused else ''}: {excursion.note}"


def excursions_table(excursions: Iterable[Excursion], zone: tzinfo) -> Table:
    rows = [
        (
            each.source,
            f"{each.subject} {each.parameter} ({each.point})",
            when(each.start, zone),
            "still going" if each.ongoing else when(each.end, zone),
            duration(each.minutes),
            amount(each.worst, each.unit),
            amount(each.limit, each.unit),
            cause(each),
        )
        for each in excursions
    ]
    return Table(
        "Excursions", ("Source", "What", "Start", "End", "Length>", "Worst>", "Limit>", "Cause"), rows
    )
