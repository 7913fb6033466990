"""When each check, calibration and report falls due."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pressledger.service.plant.accuracy import tolerances
from pressledger.service.plant.model import Plant
from pressledger.service.rules.bypasses import CITATIONS, bypass_lines
from pressledger.service.rules.entries import Audit, Calibration, Inspection, Sent
from pressledger.service.rules.report_kinds import KINDS
from pressledger.service.rules.results import Result
from pressledger.service.rules.spans import Spans
from pressledger.service.rules.terms import DAYS_TO_REPORT, HALF, MONTH, QUARTER, Term, months_after, terms

DueKind: TypeAlias = Literal["calibration", "inspection", "audit", "report"]
Check: TypeAlias = Calibration | Inspection | Audit

THERMOMETER_MONTHS = 3  # 63.828(a)(2)(ii)
METER_MONTHS = 12  # the rules leave it to the maker; a year is usual
NOTICE_DAYS: dict[DueKind, int] = {"calibration": 14, "inspection": 7, "audit": 21, "report": DAYS_TO_REPORT}
SAFEGUARDS = {
    "indicator": "position indicator",
    "car_seal": "car-seal",
    "monitor": "position monitor",
    "shutdown": "automatic shutdown",
}


class Due(Result):
    key: str
    kind: DueKind
    subject: str
    what: str
    citation: str
    due: dt.date  # the last day on which it is in time
    last: dt.date | None  # when it was last done, and passed
    state: Literal["overdue", "soon", "later"]


@dataclass(frozen=True)
class Calendar:
    plant: Plant
    today: dt.date
    began: dt.date  # the record's first day: what has never been done is counted from it

    def calibrations(self, done: Sequence[Calibration]) -> Iterator[Due]:
        for point in self.plant.points:
            if interval := calibration_interval(self.plant, point):
                yield self._calibration(point, *interval, [each for each in done if each.point == point])

    def inspections(self, done: Sequence[Inspection]) -> Iterator[Due]:
        """Once in each calendar month, which is what KK means by a month, 63.822(a)."""
        for line in bypass_lines(self.plant):
            if line.inspected:
                its = [each for each in done if (each.press, each.station) == (line.press, line.station)]
                what = f"Inspect the {SAFEGUARDS[line.safeguard]} on the bypass of {line.name}"
                yield self._once_in_each(MONTH, "inspection", line.name, what, CITATIONS[line.safeguard], its)

    def audits(self, done: Sequence[Audit]) -> Iterator[Due]:
        for name, control in self.plant.controls.items():
            if control.cems:
                its, what = (
                    [each for each in done if each.control == name],
                    f"Audit the emission monitors of {name}",
                )
                yield self._once_in_each(QUARTER, "audit", name, what, "63.828(a)(2)(i)", its)

    def reports(self, sent: Sequence[Sent], exceeded: Callable[[str, Term], bool]) -> Iterator[Due]:
        """Each that has not gone, up to that of the term under way."""
        for name, source in self.plant.sources.items():
            summary = "63.830(b)(6)" if source.under_kk else "60.7(c), (d)"
            citations = {"semiannual": summary, "temperature": "60.447(c)", "exceedance": "60.447(b)"}
            for kind, citation in citations.items():
                if not KINDS[kind].applies(self.plant, name):
                    continue
                its = [each for each in sent if (each.report, each.source) == (kind, name)]
                last = max((each.date for each in its), default=None)
                for term in self._unsent(kind, name, its, exceeded):
                    what = f"Send the {kind} report of {name} for {term.name}"
                    key = f"{kind}/{name}/{term.name}"
                    yield self._due("report", key, name, what, citation, term.report_due, last)

    def _unsent(
        self, kind: str, source: str, sent: Iterable[Sent], exceeded: Callable[[str, Term], bool]
    ) -> Iterator[Term]:
        zone, since = self.plant.zone, self.plant.sources[source].since or dt.date.min
        covered = Spans.from_pairs(term.span(zone) for each in sent if (term := Term.parse(each.period)))
        first_day = max(self.began - dt.timedelta(DAYS_TO_REPORT), since)
        for half in terms(HALF, first_day, self.today):
            quarters = terms(QUARTER, max(half.first_day, since), half.last_day)
            unsent = [each for each in quarters if Spans.of(*each.span(zone)) - covered]
            # 60.447(b): a quarter with an exceedance has its own report; the rest wait for the half-year's.
            own = [each for each in unsent if kind == "exceedance" and exceeded(source, each)]
            yield from (each for each in own if each.report_due >= self.began)
            if len(own) < len(unsent):
                yield half

    def _calibration(self, point: str, months: int, citation: str, done: Sequence[Check]) -> Due:
        def following(last: dt.date | None) -> dt.date:
            return months_after(last or self.began, months)

        verb = (
            "Calibrate the meter"
            if self.plant.points[point].kind == "totalizer"
            else "Check the calibration of"
        )
        return self._check("calibration", point, f"{verb} {point}", citation, done, following)

    def _once_in_each(
        self, months: int, kind: DueKind, subject: str, what: str, citation: str, done: Sequence[Check]
    ) -> Due:
        def following(last: dt.date | None) -> dt.date:
            return Term.of(months, Term.of(months, last).day_after if last else self.began).last_day

        return self._check(kind, subject, what, citation, done, following)

    def _check(
        self,
        kind: DueKind,
        subject: str,
        what: str,
        citation: str,
        done: Sequence[Check],
        following: Callable[[dt.date | None], dt.date],
    ) -> Due:
        """A check that failed is due again at once."""
        done = sorted(done, key=lambda check: check.date)
        last = max((check.date for check in done if check.passed), default=None)
        if done and not done[-1].passed:
            what, day = f"{what}: it failed on {done[-1].date}", min(done[-1].date, following(last))
        else:
            day = following(last)
        return self._due(kind, subject, subject, what, citation, day, last)

    def _due(
        self,
        kind: DueKind,
        key: str,
        subject: str,
        what: str,
        citation: str,
        day: dt.date,
        last: dt.date | None,
    ) -> Due:
        days_left = (day - self.today).days
        return Due(
            key=f"{kind}/{key}",
            kind=kind,
            subject=subject,
            what=what,
            citation=citation,
            due=day,
            last=last,
            state="overdue" if days_left < 0 else "soon" if days_left < NOTICE_DAYS[kind] else "later",
        )


def calibration_interval(plant: Plant, point: str) -> tuple[int, str] | None:
    """In months, with what asks for it. The plant can shorten KK's three months, but not lengthen them."""
    own = plant.points[point].calibration_months
    citations = [tolerance.citation for tolerance in tolerances(plant, point)]
    if any(meter.point == point and meter.until is None for meter in plant.meters):
        return own or METER_MONTHS, ", ".join(citations) or "the maker's instructions"
    if any(citation.startswith("63.828") for citation in citations):
        return min(own or THERMOMETER_MONTHS, THERMOMETER_MONTHS), "63.828(a)(2)(ii)"
    if citations and plant.points[point].kind == "analog":
        return own or THERMOMETER_MONTHS, ", ".join(citations)
    return (own, "the plant's own interval") if own else None
