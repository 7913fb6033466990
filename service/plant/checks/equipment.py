"""Controls and presses."""

from collections.abc import Iterator

from pressledger.service.plant.checks.common import (
    allowed_range,
    distinct_names,
    measurement,
    one_test_a_day,
    out_of_place,
    point_of_kind,
    reference,
    thermometer,
    unit_of,
)
from pressledger.service.plant.checks.instruments import polled_by
from pressledger.service.plant.equipment import Cems, Control, Press
from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import same_kind

_OXIDIZERS = ("thermal_oxidizer", "catalytic_oxidizer")
_KEYS_OF_TYPES = {"temperature": _OXIDIZERS, "bed_outlet": ("catalytic_oxidizer",)}
_TEST_KEYS_OF_TYPES = {"temperature": _OXIDIZERS, "destruction": _OXIDIZERS, "rise": ("catalytic_oxidizer",)}


def faults(plant: Plant) -> Iterator[Fault]:
    for name, control in plant.controls.items():
        yield from _control(plant, ("controls", name), control)
    for name, press in plant.presses.items():
        yield from _press(plant, ("presses", name), press)


def _control(plant: Plant, place: Place, control: Control) -> Iterator[Fault]:
    yield from out_of_place(control, place, _KEYS_OF_TYPES, "type", control.type)
    yield from thermometer(plant, (*place, "temperature"), control.temperature)
    yield from thermometer(plant, (*place, "bed_outlet"), control.bed_outlet)
    if control.bed_outlet and control.bed_outlet == control.temperature:
        yield Fault((*place, "bed_outlet"), "is the same point as temperature; name the one after the bed")
    if control.cems:
        yield from _cems(plant, (*place, "cems"), control.cems, control.is_oxidizer)
    yield from one_test_a_day(place, control.tests)
    for n, test in enumerate(control.tests):
        yield from out_of_place(test, (*place, "tests", n), _TEST_KEYS_OF_TYPES, "type", control.type)
        if test.rise and test.rise.value <= 0:
            yield Fault((*place, "tests", n, "rise"), "must be more than zero: give outlet less inlet")


def _cems(plant: Plant, place: Place, cems: Cems, is_oxidizer: bool) -> Iterator[Fault]:
    for key, name in cems:
        yield from measurement(plant, (*place, key), name)
    for first, second in (("inlet", "outlet"), ("inlet_flow", "outlet_flow")):
        one, other = (unit_of(plant, getattr(cems, key)) for key in (first, second))
        if one and other and not same_kind(one, other):
            yield Fault((*place, second), f"is in {other}, but {first} is in {one}; they must be comparable")
    if cems.inlet == cems.outlet:
        yield Fault((*place, "outlet"), "is the same point as inlet; name the monitor after the control")
    if is_oxidizer and not cems.outlet_flow:
        yield Fault(
            (*place, "outlet_flow"), "missing; an oxidizer adds to the gas, so name the flow leaving it"
        )


def _press(plant: Plant, place: Place, press: Press) -> Iterator[Fault]:
    yield from reference(plant, (*place, "control"), "control", press.control)
    yield from point_of_kind(plant, (*place, "running"), press.running, "state")
    yield from point_of_kind(plant, (*place, "hood"), press.hood, "state")
    yield from _bypass(plant, (*place, "bypass"), press.bypass)
    if press.bypass_points and not press.running:
        message = "missing; a bypass counts while the press runs, so name the state point that says when"
        yield Fault((*place, "running"), message)
    yield from distinct_names((*place, "stations"), press.stations)
    for name, station in press.stations.items():
        yield from _bypass(plant, (*place, "stations", name, "bypass"), station.bypass)
        if station.bypass and not station.controlled:
            message = "a station that is never controlled has no bypass; remove this, or controlled = false"
            yield Fault((*place, "stations", name, "bypass"), message)
    yield from one_test_a_day(place, press.tests)
    for n, test in enumerate(press.tests):
        for point, allowed in test.limits.items():
            yield from measurement(plant, (*place, "tests", n, "limits", point), point)
            yield from allowed_range(plant, (*place, "tests", n, "limits", point), point, allowed)


def _bypass(plant: Plant, place: Place, name: str | None) -> Iterator[Fault]:
    yield from point_of_kind(plant, place, name, "state")
    device = polled_by(plant, name) if name else None
    if device and (interval := plant.devices[device].interval).to("h") > 1:
        message = (
            f"{name!r} is polled every {interval}, but 63.828(a)(1) asks for a record each hour;"
            f" shorten the interval of [devices.{device}]"
        )
        yield Fault(place, message)
