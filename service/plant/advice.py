"""Warnings: what does not stop a right answer, but that an inspector or the engineer would want mended."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pressledger.service.plant.accuracy import Tolerance, stated_error, tolerances
from pressledger.service.plant.checks.common import is_set
from pressledger.service.plant.checks.sources import presses_on_efficiency
from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.model import Plant
from pressledger.service.plant.sources import Source
from pressledger.service.plant.units import Quantity, same_kind

# Where to judge a thermometer that has no test yet, in °C.
_USUAL_CELSIUS = {"thermal_oxidizer": 800.0, "catalytic_oxidizer": 350.0}
_PERCENTS = ("destruction", "capture", "reduction", "existing_percent", "combined_percent")


def advice(plant: Plant) -> list[str]:
    """Each as "key: what is amiss; the cure"."""
    parts = (_accuracies, _sources, _unused, _points, _meters, _fractions)
    return list(dict.fromkeys(str(warning) for part in parts for warning in part(plant)))


def missing_files(plant: Plant) -> list[str]:
    """Such as certificates, which can be made after the configuration that names them."""
    return [str(warning) for warning in _missing(plant.model_dump(exclude={"store"}), ())]


def _missing(value: Any, place: Place) -> Iterator[Fault]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _missing(item, (*place, key))
    elif isinstance(value, Path):
        try:
            value.stat()
        except OSError as error:
            yield Fault(place, f"{value}: {error.strerror}; see that it is there for the daemon")


def _accuracies(plant: Plant) -> Iterator[Fault]:
    thermometers = (
        point for c in plant.controls.values() for point in (c.temperature, c.bed_outlet) if point
    )
    for name in dict.fromkeys((*(meter.point for meter in plant.meters), *thermometers)):
        for tolerance in tolerances(plant, name):
            if message := _inaccuracy(plant, name, tolerance):
                yield Fault(("points", name, "accuracy"), message)


def _inaccuracy(plant: Plant, name: str, tolerance: Tolerance) -> str | None:
    point, required = plant.points[name], f"±{tolerance.percent:g} %"
    if tolerance.least_celsius:
        required = f"the greater of {required} (in °C) and ±{tolerance.least_celsius:g} °C"
    required += f", {tolerance.citation}"
    if not point.accuracy:
        return f"not stated, and it must be within {required}; add it from the instrument's certificate"
    for value in _working_values(plant, name) if tolerance.least_celsius else [100.0]:
        if (stated_error(plant, name, value) or 0) > tolerance.error(value, point.unit or "") * (1 + 1e-9):
            where = f" at {value:.5g} {point.unit}" if tolerance.least_celsius else ""
            return f"'{point.accuracy}'{where} is worse than {required}; fit a better instrument"
    return None


def _working_values(plant: Plant, name: str) -> Iterator[float]:
    """The temperatures of a thermometer's latest tests."""
    unit = plant.series(name).unit
    for control in plant.controls.values():
        if name not in (control.temperature, control.bed_outlet):
            continue
        test = max((test for test in control.tests if test.temperature), key=lambda t: t.date, default=None)
        inlet = (
            test.temperature if test and test.temperature else Quantity(_USUAL_CELSIUS[control.type], "degC")
        )
        rise = test.rise.difference_in(unit) if test and test.rise and name == control.bed_outlet else 0
        yield inlet.to(unit) + rise


def _sources(plant: Plant) -> Iterator[Fault]:
    for name, source in plant.sources.items():
        place = ("sources", name)
        for press in presses_on_efficiency(plant, source):
            yield from _untested(plant, name, source, press)
            line = plant.presses[press]
            if source.rule == "rr" and not (line.hood or line.hood_interlocked):
                message = "60.445(g) asks for a monitor of any hood; give hood, or hood_interlocked = true"
                yield Fault(("presses", press), message)
        if source.rule == "qq" and source.period and source.period.days != 28:
            message = "60.434(a)(1) goes by calendar months or four weeks; give 28, unless the permit differs"
            yield Fault((*place, "period", "days"), message)
        if source.existing and all(test.existing_percent is None for test in source.tests):
            yield _no_test(place, "existing_percent")
        for press in source.presses if source.rule == "qq" else ():
            control = plant.controls.get(plant.presses[press].control or "")
            if control and control.is_oxidizer:
                message = (
                    f"{press!r} vents to an oxidizer, for which the balance of 60.433 gives no credit;"
                    " check its control, or agree another method with the authority"
                )
                yield Fault((*place, "presses"), message)


def _untested(plant: Plant, name: str, source: Source, press: str) -> Iterator[Fault]:
    line = plant.presses[press]
    control = plant.controls[line.control or ""]
    needs: list[tuple[Place, Any, str]] = []
    if source.rule == "rr":
        needs += [(("sources", name), source.tests, "reduction")]
        keys = ["temperature", "rise"] if control.bed_outlet else ["temperature"]
    else:
        needs += [(("presses", press), line.tests, "capture")]
        keys = [] if control.cems else ["temperature", "destruction"]
    needs += [(("controls", line.control or ""), control.tests, key) for key in keys]
    for place, tests, key in needs:
        if not tests or getattr(max(tests, key=lambda test: test.date), key) is None:
            yield _no_test(place, key)


def _no_test(place: Place, key: str) -> Fault:
    return Fault(
        (*place, "tests"), f"no current test gives {key}, so nothing is judged by it; add the result"
    )


def _unused(plant: Plant) -> Iterator[Fault]:
    metered = {meter.point for meter in plant.meters}
    for name, point in plant.points.items():
        if point.kind == "totalizer" and name not in metered:
            yield Fault(
                ("points", name), "is logged, but counts in no balance; add a [[meters]] table for it"
            )
    judged = {press for source in plant.sources.values() for press in (*source.presses, *source.existing)}
    if not any(source.rule == "kk-area" for source in plant.sources.values()):
        for name in plant.presses:
            if name not in judged:
                yield Fault(("presses", name), "is in no source, so no rule judges it; add it to one")
    polled = {point.device for point in plant.points.values()}
    for name in plant.devices:
        if name not in polled:
            yield Fault(("devices", name), "has no point, so it is not polled; add one, or remove it")


def _points(plant: Plant) -> Iterator[Fault]:
    for name, point in plant.points.items():
        for key in ("scale", "offset", "above", "invert"):
            if is_set(point, key) and not point.device and not point.open:
                message = "does nothing, since imported readings are taken as they are; remove it"
                yield Fault(("points", name, key), message)
        if point.rollover and point.max_rate and point.unit:
            each_minute = point.max_rate.to(f"{point.unit}/min")
            interval = plant.devices[point.device].interval.to("min") if point.device else 0
            if each_minute * (interval + 1) >= point.rollover:
                message = (
                    f"at {point.max_rate} it could wrap at {point.rollover:g} unseen, and a reset would pass"
                    " for a wrap; check max_rate and rollover, or read a wider register"
                )
                yield Fault(("points", name, "max_rate"), message)


def _meters(plant: Plant) -> Iterator[Fault]:
    for n, meter in enumerate(plant.meters):
        for key in ("temperature", "compensated_to"):
            if is_set(meter, key) and same_kind(plant.series(meter.point).unit, "kg"):
                yield Fault(("meters", n, key), f"does nothing, since {meter.point!r} counts mass; remove it")
        listed = plant.presses[meter.press].stations if meter.press else {}
        close = get_close_matches(meter.station or "", listed, n=1, cutoff=0.8)
        if close and meter.station not in listed:
            message = f"{meter.station!r} is not listed, so it follows its press; did you mean {close[0]!r}?"
            yield Fault(("meters", n, "station"), message)


def _fractions(plant: Plant) -> Iterator[Fault]:
    for section in ("controls", "presses", "sources"):
        for name, owner in getattr(plant, section).items():
            for n, test in enumerate(owner.tests):
                for key, value in test:
                    if key in _PERCENTS and value and value <= 1:
                        message = f"is in percent, so this is {value:g} %; did you mean {100 * value:g}?"
                        yield Fault((section, name, "tests", n, key), message)
