"""Each kind of report: its title, the periods that it can cover, and the sources that have one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.rules.bypasses import bypass_lines
from pressledger.service.rules.monitors import monitors_of
from pressledger.service.rules.periods import Period, parse_period
from pressledger.service.rules.rulebook import Scope
from pressledger.service.rules.terms import Term

Spelling: TypeAlias = Literal["day", "month", "quarter", "half"]

EXAMPLES: Mapping[Spelling, str] = {
    "day": "2025-11-20",
    "month": "2025-11",
    "quarter": "2025-Q4",
    "half": "2025-H2",
}
QQ_TEST_DAYS = 30  # 60.433(a)(1)


@dataclass(frozen=True, slots=True)
class Kind:
    name: str
    title: str
    spellings: tuple[Spelling, ...]  # the usual one first
    applies: Callable[[Plant, str], bool]
    of_permit_limits: bool = False

    def sources(self, plant: Plant) -> list[str]:
        """Those that have this report."""
        names = [name for name in plant.sources if self.applies(plant, name)]
        return [*names, *plant.limits] if self.of_permit_limits else names

    def term(self, plant: Plant, source: str, text: str) -> Term:
        spelling, day = _read(text)
        if spelling not in self.spellings or day is None:
            choices = " or ".join(EXAMPLES[each] for each in self.spellings)
            raise InputError(f"PERIOD: {text!r} is not a period of the {self.name} report; write {choices}")
        is_test = self.name == "performance-test"
        if is_test and plant.sources[source].rule == "qq":
            return Term.of_period(Period(day, plant.zone, QQ_TEST_DAYS))
        if self.name == "monthly" or (is_test and tested_by_balance(plant, source)):
            return Term.of_period(Period.of(plant, source, day))
        return Term.parse(text) or Term(day.isoformat(), day, day)


def tested_by_balance(plant: Plant, source: str) -> bool:
    """With solvent recovery, or with no control, the performance test is a period's balance."""
    return bool(Scope(plant, source).recoveries) or not _is_controlled(plant, source)


def _read(text: str) -> tuple[Spelling | None, date | None]:
    if term := Term.parse(text):
        return "quarter" if "Q" in term.name else "half" if "H" in term.name else "month", term.first_day
    try:
        return "day", parse_period(text)
    except InputError:
        return None, None


def _any(plant: Plant, source: str) -> bool:
    return True


def _has_summary(plant: Plant, source: str) -> bool:
    """KK asks for one even with no control, 63.830(b)(6); Part 60 only of what is monitored, 60.7(c)."""
    return plant.sources[source].under_kk or bool(monitors_of(plant, source))


def _is_rr(plant: Plant, source: str) -> bool:
    return plant.sources[source].rule == "rr"


def _is_rr_with_oxidizer(plant: Plant, source: str) -> bool:
    return _is_rr(plant, source) and bool(monitors_of(plant, source))


def _is_controlled(plant: Plant, source: str) -> bool:
    return any(plant.presses[press].control for press in plant.sources[source].presses)


def _is_tested(plant: Plant, source: str) -> bool:
    return _is_controlled(plant, source) or not plant.sources[source].under_kk


def _has_bypass(plant: Plant, source: str) -> bool:
    return any(line.press in plant.sources[source].presses for line in bypass_lines(plant))


KINDS: Mapping[str, Kind] = {
    kind.name: kind
    for kind in (
        Kind("monthly", "Monthly record", ("month", "day"), _any),
        Kind("semiannual", "Semiannual summary report", ("half", "quarter"), _has_summary, True),
        Kind("malfunction", "Start-up, shutdown and malfunction report", ("half", "quarter"), _is_controlled),
        Kind("exceedance", "Report of exceedances of the VOC limit", ("quarter", "half"), _is_rr),
        Kind(
            "temperature",
            "Report of incinerator temperature drops",
            ("half", "quarter"),
            _is_rr_with_oxidizer,
        ),
        Kind("bypass", "Bypass record", ("month", "quarter", "half"), _has_bypass),
        Kind("performance-test", "Performance-test record", ("day",), _is_tested),
    )
}
