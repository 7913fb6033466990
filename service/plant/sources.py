"""What is judged, and by which rule."""

import datetime as dt
from typing import Literal, TypeAlias

from pydantic import Field

from pressledger.service.plant.equipment import PerformanceTest, Range
from pressledger.service.plant.fields import Averaging, Id, Mass, Percent, Section, Temperature

Rule: TypeAlias = Literal["qq", "rr", "kk-publication", "kk-packaging", "kk-area", "kk-excluded"]


class FixedPeriod(Section):
    """Periods of equal length in place of calendar months."""

    days: int = Field(ge=28, le=35)
    """28 under QQ, 60.434(a)(1); 28 to 35 under KK, 63.822(a)."""
    since: dt.date = Field(alias="from")
    """The first day of any one period."""


class VolumeBasis(Section):
    """The density-corrected liquid volume basis of 60.433(c)(2)."""

    solvent: str
    """The material whose density is DB."""
    temperature: Temperature
    """The base temperature."""


class SourceTest(PerformanceTest):
    """What a performance test settled for a whole source."""

    existing_percent: Percent | None = None
    """QQ: Pe, the existing presses' emission percentage, 60.433(e)(5)."""
    combined_percent: Percent | None = None
    """QQ: stands in for the limit of 16, 60.434(a)(2)."""
    reduction: Percent | None = None
    """RR with an oxidizer: R, in percent."""
    existing_recovered: Mass | None = None
    """RR: what the existing lines recovered in a month before this one was connected, 60.443(h)."""


class Source(Section):
    """Presses that are judged together under one rule. A press can be in several."""

    rule: Rule
    """`qq`, `rr`, `kk-publication`, `kk-packaging`, `kk-area`, or `kk-excluded` for the 5 % exclusion."""
    presses: tuple[Id, ...] = ()
    """One under `rr` and `kk-excluded`, none under `kk-area`."""
    averaging: Averaging = "rolling"
    """How three-hour periods are formed: `rolling`, `hourly` or `block`."""
    period: FixedPeriod | None = None
    """QQ and KK. Default: the calendar month."""
    existing: tuple[Id, ...] = ()
    """QQ: existing presses on the same recovery system, 60.433(e)."""
    volume_basis: VolumeBasis | None = None
    """QQ: also give the balance in litres."""
    low_use: bool = False
    """RR and `kk-packaging`: the plant claims the low-use exemption."""
    since: dt.date | None = None
    """The day that operation began, so that there is no earlier use."""
    max_downtime: Percent = 10.0
    """The monitor downtime, in percent of operating time, above which a balance is incomplete."""
    tests: tuple[SourceTest, ...] = ()
    """Its complying performance tests."""

    @property
    def under_kk(self) -> bool:
        return self.rule.startswith("kk")


class PermitLimit(Range):
    """A permit's own limit on the three-hour average of any analog point."""

    point: Id
    """The point that is limited."""
    during: Id | None = Field(default=None, alias="while")
    """A press, or a state point: the limit holds while it runs. Default: always."""
    averaging: Averaging = "rolling"
    """`rolling`, `hourly` or `block`."""
    condition: str | None = None
    """The permit condition, as alarms and reports should cite it."""


class Haps(Section):
    """What is known about the plant's hazardous air pollutants."""

    not_carcinogens: tuple[str, ...] = ()
    """HAPs that count from 1.0 % in a test or a raw material. All others count from 0.1 %, 63.827(b)."""
