"""What a rule is given for one source and period, and the sheet on which it works out the answer."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite, nan

from pressledger.service.plant.equipment import in_force
from pressledger.service.plant.fields import Use
from pressledger.service.plant.model import Plant
from pressledger.service.plant.sources import Source, SourceTest
from pressledger.service.rules.materials import Catalogue
from pressledger.service.rules.movements import Masses, Weighed, known
from pressledger.service.rules.periods import Period
from pressledger.service.rules.results import Flag, Standard, Step

APPLIED: tuple[Use, ...] = ("coating", "dilution")
USED: tuple[Use, ...] = (*APPLIED, "cleaning")

_NOISE = 1e-9
_SYMBOL = re.compile(r"[A-Za-z]\w*(?:\[[^\]]+\])?")


def at_most(value: float, limit: float) -> bool:
    """Equal passes, whatever the floating-point noise. An unknown never does."""
    return value <= limit + _NOISE * abs(limit)


def at_least(value: float, limit: float) -> bool:
    return value >= limit - _NOISE * abs(limit)


def below(value: float, limit: float) -> bool:
    """For the paragraphs that say "less than": equal fails."""
    return value < limit - _NOISE * abs(limit)


def above(value: float, limit: float) -> bool:
    return value > limit + _NOISE * abs(limit)


def ratio(numerator: float, denominator: float) -> float:
    """Undefined, not an error, over nothing."""
    return numerator / denominator if denominator else nan


def unless_unknown(value: float, *inputs: float) -> float:
    """For a value that was reached by comparing, which an unknown would slip through."""
    return value if all(map(isfinite, inputs)) else nan


@dataclass(frozen=True, slots=True)
class PastPeriod:
    """An earlier period, for the rules that look back."""

    period: Period
    used: Masses  # what the rule counts; a lower bound if there are faults
    printed: Masses  # the part of it that was applied on printing stations
    faults: Sequence[Flag]


@dataclass(frozen=True, slots=True, kw_only=True)
class Facts:
    plant: Plant
    name: str  # the source's
    period: Period
    catalogue: Catalogue
    weighed: Sequence[Weighed]
    past: Sequence[PastPeriod] = ()  # unbroken, oldest first, from the first with any use
    monitored_efficiency: Mapping[str, float] = field(default_factory=dict)  # E of each control with cems
    parameter_failed: bool = False  # an unexcused failing three-hour period ended in this period

    @property
    def source(self) -> Source:
        return self.plant.sources[self.name]

    @property
    def test(self) -> SourceTest | None:
        return in_force(self.source.tests, self.period.last_day)

    def on(self, presses: Collection[str], uses: Collection[Use]) -> list[Weighed]:
        return [item for item in self.weighed if item.movement.use in uses and item.movement.press in presses]


@dataclass(slots=True)
class Worksheet:
    figures: Mapping[str, str]  # the symbols that the balance reports, with their units
    steps: dict[str, Step] = field(default_factory=dict)
    flags: list[Flag] = field(default_factory=list)
    standard: Standard | None = None
    options: tuple[int, ...] | None = None
    idle: bool = False
    exempt: bool = False
    passes: bool = False
    # The presses whose tested or monitored efficiency the verdict rests on.
    rests_on: Collection[str] = ()

    def step(self, symbol: str, value: float, unit: str, meaning: str, formula: str, citation: str) -> float:
        named = (name for name in _SYMBOL.findall(formula) if name in self.steps)
        self.steps[symbol] = Step(
            symbol=symbol,
            meaning=meaning,
            value=known(value),
            unit=unit,
            formula=formula,
            inputs={name: self.steps[name].value for name in named},
            citation=citation,
        )
        return value

    def flag(self, code: str, subject: str, message: str, *, blocking: bool = False) -> None:
        self.flags.append(Flag(code=code, subject=subject, message=message, blocking=blocking))

    def judge_by(self, symbol: str, limit: float, *, at_most: bool) -> None:
        step = self.steps[symbol]
        if step.value is not None and isfinite(limit):
            margin = limit - step.value if at_most else step.value - limit
            self.standard = Standard(
                symbol=symbol, value=step.value, limit=limit, unit=step.unit, at_most=at_most, margin=margin
            )
