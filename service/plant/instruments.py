"""Devices, the points read from them, and the meters that those points stand for."""

from typing import Literal, TypeAlias

from pydantic import ConfigDict, Field

from pressledger.service.plant.fields import (
    Duration,
    FlowRate,
    Id,
    Measure,
    Mode,
    Moment,
    Section,
    Temperature,
    Unit,
    Use,
)
from pressledger.service.plant.units import Quantity

PointKind: TypeAlias = Literal["analog", "totalizer", "state"]


class Device(Section):
    """Something that is polled. Keys that are not listed here belong to its driver."""

    model_config = ConfigDict(extra="allow")

    driver: str
    """`modbus`, `opcua`, or the name of an installed driver."""
    profile: str | None = None
    """A device model, whose profile fills in keys of the device and its points."""
    interval: Duration = Quantity(5, "s")
    """The time between polls."""
    timeout: Duration = Quantity(2, "s")
    """How long to wait for one answer."""


class Point(Section):
    """One logged value. Keys that are not listed here are its address, and belong to its device's driver."""

    model_config = ConfigDict(extra="allow")

    kind: PointKind
    """`analog`, `totalizer` or `state`."""
    unit: Unit | None = None
    """The unit of the value after scaling. A state has none."""
    device: Id | None = None
    """The device that it is read from. Left out for a point fed by `import readings`."""
    description: str | None = None
    """The instrument's make and model, as reports should name it."""
    scale: float = 1.0
    """value = raw × scale + offset."""
    offset: float = 0.0
    """value = raw × scale + offset."""
    valid: tuple[float, float] | None = None
    """The lowest and highest believable values. A reading outside them is bad."""
    max_age: Duration | None = None
    """How long a reading stands. Default: three intervals but at least a minute; 15 min with no device."""
    accuracy: Measure | None = None
    """The instrument's accuracy, as a share of the reading ("0.5 %") or, if analog, an amount ("2 degC")."""
    calibration_months: int | None = Field(default=None, ge=1, le=120)
    """Months between calibrations. Default: 3 for an oxidizer's thermometer, 12 for a meter."""
    max_rate: FlowRate | None = None
    """Totalizer, required: the most that the meter can pass, to tell flow from faults."""
    rollover: float | None = Field(default=None, gt=0)
    """Totalizer: the value at which it wraps to zero. Default: the span of an integer type."""
    above: float | None = None
    """State: true when the scaled value is above this, a line speed for example."""
    invert: bool = False
    """State: turns it round."""
    open: Id | None = None
    """State of a valve with two limit switches: the point that is true when it is open."""
    closed: Id | None = None
    """State of a valve with two limit switches: the point that is true when it is closed."""
    when_unknown: Literal["stopped"] | None = None
    """Running state: silence after a stop is a stop, for a PLC that is switched off with its press."""


class Meter(Section):
    """What a totalizer measures: the fields of a usage row."""

    point: Id
    """A totalizer."""
    material: str
    """The material that passes through it."""
    use: Use
    """`coating`, `dilution`, `cleaning`, `waste`, `recovered` or `other`."""
    press: Id | None = None
    """The press that it feeds."""
    station: Id | None = None
    """The station of that press."""
    control: Id | None = None
    """For `recovered`: the solvent recovery system."""
    added_to: str | None = None
    """For `dilution`: the coating that it thins."""
    mode: Mode | None = None
    """`controlled` or `bypass`, where that is always so. Default: by the bypass valves."""
    temperature: Id | None = None
    """The point that gives the liquid's temperature."""
    compensated_to: Temperature | None = None
    """The base temperature of a meter that corrects its own volume."""
    since: Moment | None = Field(default=None, alias="from")
    """When this assignment begins."""
    until: Moment | None = None
    """When it ends; exclusive."""
