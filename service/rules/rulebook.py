"""Each rule that a source can be under: what it counts, and how it is worked out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from pressledger.service.plant.fields import Use
from pressledger.service.plant.model import Plant
from pressledger.service.plant.sources import Rule
from pressledger.service.rules import qq, rr
from pressledger.service.rules.kk import area, exclusion, packaging, publication
from pressledger.service.rules.monitors import judged_by_efficiency, presses_by_control
from pressledger.service.rules.movements import Content
from pressledger.service.rules.worksheet import APPLIED, USED, Facts, Worksheet


@dataclass(frozen=True, slots=True)
class Rulebook:
    title: str
    work_out: Callable[[Facts], Worksheet]
    uses: tuple[Use, ...]  # what counts as use on the source's own presses
    contents: tuple[Content, ...]  # what must be known of it
    recovers: Content | None = None  # what counts in recovered liquid, and what it is shared out by
    waste: bool = False  # whether waste counts as recovered


RULES: Mapping[Rule, Rulebook] = {
    "qq": Rulebook("40 CFR 60 Subpart QQ", qq.work_out, USED, ("voc", "water"), "voc", waste=True),
    "rr": Rulebook("40 CFR 60 Subpart RR", rr.work_out, APPLIED, ("voc", "solids"), "voc"),
    "kk-publication": Rulebook(
        "40 CFR 63 Subpart KK, 63.824", publication.work_out, USED, ("volatile", "hap"), "volatile"
    ),
    "kk-packaging": Rulebook(
        "40 CFR 63 Subpart KK, 63.825",
        packaging.work_out,
        APPLIED,
        ("kg", "volatile", "solids", "hap"),
        "volatile",
    ),
    "kk-area": Rulebook("40 CFR 63 Subpart KK, 63.820(a)(2)", area.work_out, area.USES, ("hap",)),
    "kk-excluded": Rulebook("40 CFR 63 Subpart KK, 63.821(a)(2)(ii)", exclusion.work_out, APPLIED, ("kg",)),
}


class Booking(Protocol):
    """A usage row, a meter or a movement."""

    @property
    def use(self) -> Use: ...
    @property
    def press(self) -> str | None: ...
    @property
    def control(self) -> str | None: ...


class Scope:
    """Which movements bear on one source."""

    def __init__(self, plant: Plant, name: str) -> None:
        self.plant, self.name, self.source = plant, name, plant.sources[name]
        self.rule = RULES[self.source.rule]
        self.presses = (*self.source.presses, *self.source.existing)
        by_efficiency = {c for c in plant.controls if self.source.under_kk and judged_by_efficiency(plant, c)}
        # The solvent recovery systems that are judged by liquid-liquid balance.
        self.recoveries = [
            control
            for control in presses_by_control(plant, name)
            if self.rule.recovers and not plant.controls[control].is_oxidizer and control not in by_efficiency
        ]

    def is_use(self, booking: Booking) -> bool:
        return booking.use in self.rule.uses and (
            booking.press in self.presses or self.source.rule == "kk-area"
        )

    def needs(self, booking: Booking) -> tuple[Content, ...]:
        """The contents that must be known of it; none if it has no bearing."""
        if self.is_use(booking):
            return self.rule.contents
        press = self.plant.presses.get(booking.press or "")
        is_recovered = booking.use == "recovered" and booking.control in self.recoveries
        is_waste = booking.use == "waste" and self.rule.waste and booking.press in self.presses
        shares_recovery = booking.use in APPLIED and press is not None and press.control in self.recoveries
        return (
            (self.rule.recovers,)
            if self.rule.recovers and (is_recovered or is_waste or shares_recovery)
            else ()
        )

    def bypass_counts(self, booking: Booking) -> bool:
        """Whether the rule tells its bypassed part from the rest. Equation 1 pools them."""
        control = (
            self.plant.presses[booking.press].control
            if booking.press and booking.press in self.presses
            else None
        )
        if control is None or not self.is_use(booking):
            return False
        pooled = control in self.recoveries
        return self.source.rule == "kk-packaging" or (self.source.rule == "kk-publication" and not pooled)

    @property
    def looks_back(self) -> int | None:
        """How many earlier periods the rule needs; None where what is once lost is lost for good."""
        if self.source.low_use or self.source.rule in ("kk-area", "kk-excluded"):
            return None
        return 11 if self.source.rule == "rr" else 0
