"""The results that the command line, the page, reports and MQTT all show.

Their JSON is public, and closed revisions store it: add fields with defaults, and never rename one.
"""

import datetime as dt
from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict

from pressledger.service.plant.fields import Averaging, Use
from pressledger.service.plant.sources import Rule
from pressledger.service.rules.entries import ExcessCause

Status: TypeAlias = Literal["incomplete", "idle", "exempt", "exceeds", "complies"]


class Result(BaseModel):
    # An unknown is None. A NaN that got this far would be a bug, so it is refused.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


class Excursion(Result):
    source: str
    subject: str
    parameter: str
    point: str
    start: dt.datetime
    detected: dt.datetime
    end: dt.datetime
    minutes: int
    limit: float
    worst: float
    unit: str
    ongoing: bool  # the newest three-hour period is part of it
    averaging: Averaging
    citation: str
    cause: ExcessCause | None = None
    note: str | None = None
    action: str | None = None
    excused: bool = False


class MonitorTime(Result):
    subject: str
    parameter: str
    point: str
    operating_minutes: int
    downtime_minutes: int
    excursion_minutes: int

    @property
    def downtime_percent(self) -> float:
        return 100 * self.downtime_minutes / self.operating_minutes if self.operating_minutes else 0.0


class Flag(Result):
    code: str
    subject: str
    message: str
    blocking: bool = False  # it makes the balance incomplete
    accepted_by: str | None = None  # it would have, but for this person


class Standard(Result):
    """The figure that decides a balance, beside its limit."""

    symbol: str
    value: float
    limit: float
    unit: str
    at_most: bool  # otherwise at least
    margin: float  # in the same unit; negative when it is over


class Band(Result):
    """Where the deciding figure could lie if every meter erred by its whole accuracy, the same way."""

    low: float
    high: float
    limit_inside: bool
    unstated: tuple[str, ...]  # meters with no accuracy, which are taken as exact


class Shortfall(Result):
    control: str
    kg: float  # more solvent that it must recover for the period to comply


class Step(Result):
    """One line of a balance's working."""

    symbol: str
    meaning: str
    value: float | None
    unit: str
    formula: str
    inputs: dict[str, float | None]  # earlier steps that the formula names
    citation: str


class Line(Result):
    """One movement of material, and what was in it, in kg."""

    date: dt.date
    origin: str
    material: str
    use: Use
    press: str | None
    station: str | None
    control: str | None
    added_to: str | None
    meter: str | None
    amount: float
    unit: Literal["kg", "L"]
    temperature: float | None  # °C
    density: float | None  # kg/L at that temperature
    bypassed: float  # the share of it, from 0 to 1
    kg: float | None
    voc: float | None
    water: float | None
    volatile: float | None
    solids: float | None
    hap: float | None


class MaterialData(Result):
    """The composition that a material's lines were worked out with. Contents are fractions."""

    material: str
    origin: str
    voc: float | None
    water: float | None
    volatile: float | None
    solids: float | None
    hap: float | None
    haps: dict[str, float]
    density: float | None  # kg/L
    density_at: float | None  # °C
    expansion: float | None  # per °C
    voc_by_volume: float | None
    water_by_volume: float | None
    solvent_density: float | None  # kg/L


class MeterReading(Result):
    time: dt.datetime
    value: float


class MeterEvent(Result):
    """A step of a register that was not plain flow, in the point's unit."""

    kind: Literal["wrap", "glitch", "reset", "jump", "change", "gap"]
    before: MeterReading
    after: MeterReading  # of a glitch: the first reading that was skipped
    skipped: int = 0  # readings
    undecided: bool = False  # a reset or jump that later readings may yet show to be a glitch


class MeterRecord(Result):
    """What one meter passed in a period, in its own unit."""

    point: str
    material: str
    use: Use
    unit: str
    start: dt.datetime
    end: dt.datetime
    # The accepted readings on either side of each edge, and the register at the edge by even flow.
    around_start: tuple[MeterReading, ...]
    around_end: tuple[MeterReading, ...]
    opening: float | None
    closing: float | None
    used: float | None
    events: tuple[MeterEvent, ...]


class Working(Result):
    steps: tuple[Step, ...] = ()
    lines: tuple[Line, ...] = ()
    materials: tuple[MaterialData, ...] = ()
    meters: tuple[MeterRecord, ...] = ()


class Balance(Result):
    site: str
    source: str
    rule: Rule
    period: str
    start: dt.datetime
    end: dt.datetime
    status: Status
    ended: bool
    figures: dict[str, float | None]
    units: dict[str, str]  # of each figure
    options: tuple[int, ...] | None = None
    averaging: Averaging
    monitors: tuple[MonitorTime, ...]
    cems: tuple[MonitorTime, ...] = ()
    flags: tuple[Flag, ...]
    standard: Standard | None = None
    band: Band | None = None
    heading: Standard | None = None  # at the period's end, if the last week's pace holds
    to_recover: Shortfall | None = None
    working: Working = Working()

    def to_json(self, explain: bool = False) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude=None if explain else {"working"})
