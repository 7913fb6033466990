"""Which parameters each source must watch, and the limits that its performance tests set."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from pressledger.service.plant.equipment import ControlTest, Range
from pressledger.service.plant.fields import Averaging
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import Quantity
from pressledger.service.rules.spans import Spans
from pressledger.service.times import EARLIEST, LATEST, Millis, to_millis

Parameter: TypeAlias = Literal["temperature", "rise", "capture", "limit"]

# 60.443(e). The rule's paired figures are not equal, so each goes with a test that is stated in its unit.
RR_DROP_F = Quantity(50, "degF")
RR_DROP_C = Quantity(28, "degC")
RR_RISE_SHARE = 0.8


@dataclass(frozen=True, slots=True)
class Limit:
    """In the point's unit, from `since` until the next limit. With neither bound, nothing is judged."""

    since: Millis
    low: float | None = None
    high: float | None = None

    @property
    def is_set(self) -> bool:
        return self.low is not None or self.high is not None


@dataclass(frozen=True, slots=True, kw_only=True)
class Monitor:
    source: str  # or the name of a permit limit
    subject: str  # a control, a press, or the name of a permit limit
    parameter: Parameter
    point: str
    unit: str
    averaging: Averaging
    citation: str
    limits: tuple[Limit, ...]  # oldest first
    presses: tuple[str, ...] = ()  # it is watched while any of these runs
    during: str | None = None  # or while this state is true; with neither, always
    outlet: str | None = None  # for the rise: the point from which `point` is taken

    @property
    def key(self) -> str:
        return f"{self.source}/{self.subject}/{self.parameter}/{self.point}"

    @property
    def points(self) -> tuple[str, ...]:
        return (self.point, self.outlet) if self.outlet else (self.point,)

    def limit_at(self, at: Millis) -> Limit:
        return next((limit for limit in reversed(self.limits) if limit.since <= at), Limit(EARLIEST))

    @property
    def required(self) -> Spans:
        """When it must be watched. A capture point is so only under the tests that list it."""
        if self.parameter != "capture":
            return ~Spans.of()
        edges = [EARLIEST, *(limit.since for limit in self.limits[1:]), LATEST]
        return Spans.from_pairs(
            (edges[n], edges[n + 1]) for n, limit in enumerate(self.limits) if limit.is_set
        )


def all_monitors(plant: Plant) -> list[Monitor]:
    of_sources = [monitor for source in plant.sources for monitor in monitors_of(plant, source)]
    return of_sources + [_permit_monitor(plant, name) for name in plant.limits]


def monitors_of(plant: Plant, source: str) -> list[Monitor]:
    rule = plant.sources[source].rule
    if rule not in ("rr", "kk-publication", "kk-packaging"):
        return []
    monitors: list[Monitor] = []
    for control, presses in presses_by_control(plant, source).items():
        monitors += _oxidizer_monitors(plant, source, control, presses)
        if rule != "rr" and judged_by_efficiency(plant, control):
            monitors += (monitor for press in presses for monitor in _capture_monitors(plant, source, press))
    return monitors


def presses_by_control(plant: Plant, source: str) -> dict[str, tuple[str, ...]]:
    """The source's controls, each with those of the source's presses that vent to it."""
    found: dict[str, tuple[str, ...]] = {}
    for press in (*plant.sources[source].presses, *plant.sources[source].existing):
        if control := plant.presses[press].control:
            found[control] = (*found.get(control, ()), press)
    return found


def judged_by_efficiency(plant: Plant, control: str) -> bool:
    """Under KK, by E and F. Otherwise by liquid-liquid balance."""
    return plant.controls[control].is_oxidizer or plant.controls[control].cems is not None


def _oxidizer_monitors(plant: Plant, source: str, name: str, presses: tuple[str, ...]) -> Iterator[Monitor]:
    control, rule = plant.controls[name], plant.sources[source].rule
    point = control.temperature
    if not control.is_oxidizer or not point or (control.cems and rule != "rr"):
        return
    unit = plant.series(point).unit
    citation = {"rr": "60.443(e)", "kk-publication": "63.824(b)(2)(i)(E)"}.get(rule, "63.825(d)(1)(xi)")

    def lowest(test: ControlTest, parameter: Parameter) -> float | None:
        if parameter == "rise":
            return RR_RISE_SHARE * test.rise.difference_in(unit) if test.rise else None
        if not test.temperature:
            return None
        drop = RR_DROP_F if test.temperature.unit == "degF" else RR_DROP_C
        return test.temperature.to(unit) - (drop.difference_in(unit) if rule == "rr" else 0)

    watches_rise = rule == "rr" and control.type == "catalytic_oxidizer" and control.bed_outlet
    parameters: tuple[Parameter, ...] = ("temperature", "rise") if watches_rise else ("temperature",)
    for parameter in parameters:
        yield Monitor(
            source=source,
            subject=name,
            parameter=parameter,
            point=point,
            unit=unit,
            averaging=plant.sources[source].averaging,
            citation=f"40 CFR {citation}",
            limits=tuple(
                _limit(plant, test.date, lowest(test, parameter), None)
                for test in sorted(control.tests, key=lambda test: test.date)
            ),
            presses=presses,
            outlet=control.bed_outlet if parameter == "rise" else None,
        )


def _capture_monitors(plant: Plant, source: str, press: str) -> Iterator[Monitor]:
    tests = sorted(plant.presses[press].tests, key=lambda test: test.date)
    for point in dict.fromkeys(point for test in tests for point in test.limits):
        unit = plant.series(point).unit
        yield Monitor(
            source=source,
            subject=press,
            parameter="capture",
            point=point,
            unit=unit,
            averaging=plant.sources[source].averaging,
            citation="40 CFR 63.828(a)(5)",
            limits=tuple(_limit(plant, test.date, *_bounds(test.limits.get(point), unit)) for test in tests),
            presses=(press,),
        )


def _permit_monitor(plant: Plant, name: str) -> Monitor:
    limit = plant.limits[name]
    unit = plant.series(limit.point).unit
    press = plant.presses.get(limit.during or "")
    return Monitor(
        source=name,
        subject=name,
        parameter="limit",
        point=limit.point,
        unit=unit,
        averaging=limit.averaging,
        citation=limit.condition or "the permit",
        limits=(_limit(plant, None, *_bounds(limit, unit)),),
        during=press.running if press else limit.during,
    )


def _bounds(allowed: Range | None, unit: str) -> tuple[float | None, float | None]:
    if allowed is None:
        return None, None
    return allowed.min.to(unit) if allowed.min else None, allowed.max.to(unit) if allowed.max else None


def _limit(plant: Plant, since: date | None, low: float | None, high: float | None) -> Limit:
    # Twelve figures drop the noise of a conversion: 1457.6 °F, not 1457.6000000000001.
    low, high = (None if bound is None else float(f"{bound:.12g}") for bound in (low, high))
    return Limit(to_millis(since, plant.zone) if since else EARLIEST, low, high)
