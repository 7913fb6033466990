"""What people tell the record. These are stored as JSON: add fields with defaults, and never rename one."""

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal
from typing import ClassVar, Generic, Literal, TypeAlias, TypeVar

from pressledger.service.plant.fields import Mode, Safeguard, Use
from pressledger.service.times import DAY, EARLIEST, LATEST, Millis, to_millis

UNNAMED_HAP = ""

# The lines of the summary report's form, 60.7(d) and 63.10(e)(3)(vi).
ExcessCause: TypeAlias = Literal["startup_shutdown", "control_equipment", "process", "other_known", "unknown"]
DowntimeCause: TypeAlias = Literal[
    "calibration", "maintenance", "monitor_malfunction", "other_malfunction", "other_known"
]
Event: TypeAlias = Literal["malfunction", "startup", "shutdown"]
Plan: TypeAlias = Literal["followed", "departed"]


def name_key(name: str) -> str:
    """Names of materials and HAPs are the same whatever their letter case and spacing."""
    return " ".join(name.split()).casefold()


@dataclass(frozen=True, kw_only=True)
class Fact:
    kind: ClassVar[str]

    @property
    def span(self) -> tuple[Millis, Millis]:
        """The time that it can bear on, end exclusive. It may be too wide, but never too narrow."""
        return EARLIEST, LATEST


@dataclass(frozen=True, kw_only=True)
class TimedFact(Fact):
    start: Millis
    end: Millis

    @property
    def span(self) -> tuple[Millis, Millis]:
        return self.start, self.end


@dataclass(frozen=True, kw_only=True)
class DatedFact(Fact):
    date: dt.date

    @property
    def span(self) -> tuple[Millis, Millis]:
        midnight = to_millis(self.date, dt.UTC)
        return midnight - DAY, midnight + 2 * DAY  # that day in any zone


@dataclass(frozen=True, kw_only=True)
class Material(Fact):
    """A row of the materials file. Contents are fractions from 0 to 1; None is a cell left empty."""

    kind = "material"

    name: str
    effective: dt.date | None = None
    basis: Literal["formulation", "test"] = "formulation"
    voc: Decimal | None = None
    water: Decimal | None = None
    solids: Decimal | None = None
    volatile: Decimal | None = None
    haps: dict[str, Decimal] = field(default_factory=dict)  # by name_key, or UNNAMED_HAP
    ingredients: dict[str, Decimal] = field(default_factory=dict)  # raw materials' shares, by name_key
    densities: tuple[float, ...] = ()  # kg/L: one, or the three determinations of 60.435(d)
    density_at: float | None = None  # °C
    expansion: float | None = None  # per °C
    voc_by_volume: Decimal | None = None
    water_by_volume: Decimal | None = None
    solvent_density: float | None = None  # kg/L

    @property
    def span(self) -> tuple[Millis, Millis]:
        return to_millis(self.effective, dt.UTC) - DAY if self.effective else EARLIEST, LATEST


@dataclass(frozen=True, kw_only=True)
class Usage(DatedFact):
    """A row of the usage file: one movement of one material."""

    kind = "usage"

    material: str
    use: Use
    amount: float
    unit: str  # of mass or volume, as units.canonical spells it
    press: str | None = None
    station: str | None = None
    control: str | None = None
    added_to: str | None = None
    temperature: float | None = None  # °C
    mode: Mode | None = None


@dataclass(frozen=True, kw_only=True)
class Void(TimedFact):
    """Withdraws an entry, which stays in the record. Its span is that entry's."""

    kind = "void"

    entry: int


@dataclass(frozen=True, kw_only=True)
class MeterChange(Fact):
    """A meter was replaced or reset: it last showed `old`, and went on from `new`."""

    kind = "meter_change"

    point: str
    time: Millis
    old: float
    new: float
    unit: str

    @property
    def span(self) -> tuple[Millis, Millis]:
        return self.time, self.time + 1


@dataclass(frozen=True, kw_only=True)
class Acceptance(TimedFact):
    """Someone stands behind a period's balance in spite of one flag."""

    kind = "acceptance"

    source: str
    code: str
    subject: str


@dataclass(frozen=True, kw_only=True)
class Downtime(TimedFact):
    """Why a monitor was out. Only calibration and maintenance also take its readings out of the averages."""

    kind = "downtime"

    point: str
    cause: DowntimeCause

    @property
    def discards_readings(self) -> bool:
        return self.cause in ("calibration", "maintenance")


@dataclass(frozen=True, kw_only=True)
class Stop(TimedFact):
    """A press was stopped while its running point was unknown. It never overrules a reading."""

    kind = "stop"

    press: str


@dataclass(frozen=True, kw_only=True)
class ExcursionCause(TimedFact):
    """Why a parameter was out between two times, and whether that is excused under 63.828(b)."""

    kind = "cause"

    subject: str
    parameter: str
    point: str
    cause: ExcessCause
    action: str = ""  # what was done about it
    excused: bool = False


@dataclass(frozen=True, kw_only=True)
class Calibration(DatedFact):
    """An instrument held against a standard at one or more values, in `unit`."""

    kind = "calibration"

    point: str
    unit: str
    reference: tuple[float, ...]
    as_found: tuple[float, ...]
    as_left: tuple[float, ...]
    allowed: tuple[float, ...] = ()  # the error allowed at each value on that day; empty if nothing set one
    basis: str = ""  # what set it
    replaced: bool = False  # as left is a new instrument, 63.828(a)(2)(ii)

    @property
    def found_within(self) -> bool | None:
        return self._within(self.as_found)

    @property
    def left_within(self) -> bool | None:
        return self._within(self.as_left)

    @property
    def passed(self) -> bool:
        return self.left_within is not False

    def _within(self, shown: tuple[float, ...]) -> bool | None:
        """An error equal to the allowance passes, whatever the floating-point noise."""
        if not self.allowed:
            return None
        rows = zip(shown, self.reference, self.allowed, strict=True)
        return all(abs(value - true) <= allowed * (1 + 1e-9) for value, true, allowed in rows)


@dataclass(frozen=True, kw_only=True)
class Inspection(DatedFact):
    """The monthly look at what keeps a bypass shut, 63.828(a)(1)."""

    kind = "inspection"

    press: str
    station: str | None = None
    safeguard: Safeguard
    passed: bool


@dataclass(frozen=True, kw_only=True)
class Audit(DatedFact):
    """The quarterly audit of a control's emission monitors, 63.828(a)(2)(i)."""

    kind = "audit"

    control: str
    passed: bool


@dataclass(frozen=True, kw_only=True)
class Malfunction(TimedFact):
    """A malfunction of a press, a control or a monitor, 63.829(g); or a start-up or a shutdown."""

    kind = "malfunction"

    subject: str
    event: Event = "malfunction"
    type: str  # reports count the malfunctions of each type
    action: str = ""
    plan: Plan | None = None  # the start-up, shutdown and malfunction plan, where there is one


@dataclass(frozen=True, kw_only=True)
class Change(DatedFact):
    """A change in monitors, processes or controls, 63.10(e)(3)(vi)(K). The entry's reason describes it."""

    kind = "change"

    source: str | None = None  # None: every source


@dataclass(frozen=True, kw_only=True)
class Sent(DatedFact):
    """A report went to the agency."""

    kind = "sent"

    report: str
    source: str
    period: str


FactT = TypeVar("FactT", bound=Fact, covariant=True)


@dataclass(frozen=True, kw_only=True)
class Entry(Generic[FactT]):
    """A fact, with who entered it, when and why."""

    fact: FactT
    at: Millis
    by: str
    why: str = ""
    file: str | None = None  # the name of the file that it was imported from
    row: int | None = None
    id: int = 0  # given by the store

    @property
    def origin(self) -> str:
        where = f"{self.file} row {self.row}" if self.file else f"entered by {self.by}"
        return f"entry {self.id}, {where}"
