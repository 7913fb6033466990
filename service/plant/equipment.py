"""Presses, the controls that they vent to, and their performance tests."""

import datetime as dt
from collections.abc import Iterable
from typing import Literal, TypeVar

from pressledger.service.plant.fields import Id, Measure, Percent, Safeguard, Section, Temperature


class PerformanceTest(Section):
    date: dt.date
    """The day from which this complying test is in force."""
    report: str | None = None
    """The test report that it is taken from."""


TestT = TypeVar("TestT", bound=PerformanceTest)


def in_force(tests: Iterable[TestT], on: dt.date) -> TestT | None:
    return max((test for test in tests if test.date <= on), key=lambda test: test.date, default=None)


class ControlTest(PerformanceTest):
    """A complying performance test of an oxidizer."""

    temperature: Temperature | None = None
    """The average combustion temperature; for a catalytic unit, at the bed inlet."""
    rise: Temperature | None = None
    """The average rise across the catalyst bed: a difference."""
    destruction: Percent | None = None
    """E, in percent."""


class Cems(Section):
    """Continuous emission monitors: four points, or three on a solvent recovery system."""

    inlet: Id
    """The concentration entering the control."""
    outlet: Id
    """The concentration leaving it."""
    inlet_flow: Id
    """The gas flow entering it."""
    outlet_flow: Id | None = None
    """The gas flow leaving it. An oxidizer needs this."""


class Control(Section):
    """A control device."""

    type: Literal["solvent_recovery", "thermal_oxidizer", "catalytic_oxidizer"]
    """`solvent_recovery`, `thermal_oxidizer` or `catalytic_oxidizer`."""
    description: str | None = None
    """How reports should describe it."""
    temperature: Id | None = None
    """The point for the combustion temperature; for a catalytic unit, the bed inlet."""
    bed_outlet: Id | None = None
    """Catalytic only: the point for the temperature after the bed."""
    cems: Cems | None = None
    """Its emission monitors, if it is judged by them."""
    tests: tuple[ControlTest, ...] = ()
    """Its complying performance tests."""

    @property
    def is_oxidizer(self) -> bool:
        return self.type != "solvent_recovery"


class Range(Section):
    """The values that a three-hour average may take."""

    min: Measure | None = None
    """The lowest that passes."""
    max: Measure | None = None
    """The highest that passes."""


class CaptureTest(PerformanceTest):
    """A complying test of a press's capture system."""

    capture: Percent | None = None
    """F, in percent."""
    limits: dict[Id, Range] = {}
    """The capture system's points, each with `min`, `max` or both."""


class Station(Section):
    """A work station that differs from the rest of its press."""

    bypass: Id | None = None
    """Intermittently controllable: the state point that is true when it is diverted."""
    safeguard: Safeguard | None = None
    """What watches its bypass: `indicator`, `car_seal`, `monitor` or `shutdown`, as for a press."""
    controlled: bool = True
    """False for a never-controlled station."""
    printing: bool = True
    """False for one that only coats or laminates, on a press under `kk-excluded`."""


class Press(Section):
    """A press or a coating line."""

    description: str | None = None
    """How reports should describe it."""
    running: Id | None = None
    """The state point that is true while it runs. Needed where something is monitored."""
    control: Id | None = None
    """The control that it vents to. Left out: uncontrolled."""
    bypass: Id | None = None
    """The state point that is true when the whole press is diverted."""
    safeguard: Safeguard | None = None
    """`indicator`, or one inspected monthly: `car_seal`, `monitor` (default with `bypass`) or `shutdown`."""
    hood: Id | None = None
    """RR with an oxidizer: the state point that is true while the hood or enclosure works, 60.445(g)."""
    hood_interlocked: bool = False
    """True where the hood is interlocked with the oven's air, so that it needs no monitor."""
    stations: dict[Id, Station] = {}
    """Stations that are not listed follow the press."""
    tests: tuple[CaptureTest, ...] = ()
    """Its complying capture tests."""

    @property
    def bypass_points(self) -> tuple[str, ...]:
        points = (self.bypass, *(station.bypass for station in self.stations.values()))
        return tuple(dict.fromkeys(point for point in points if point))
