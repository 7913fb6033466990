"""Devices and points."""

from collections.abc import Iterator

from pressledger.service.plant.checks.common import is_set, out_of_place, point_of_kind, reference
from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.instruments import Point
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import Quantity, same_kind

_KEYS_OF_KINDS = {
    "unit": ("analog", "totalizer"),
    **dict.fromkeys(("accuracy", "calibration_months"), ("analog", "totalizer")),
    **dict.fromkeys(("max_rate", "rollover"), ("totalizer",)),
    **dict.fromkeys(("above", "invert", "open", "closed", "when_unknown"), ("state",)),
}
_BOUNDS = {
    "interval": (Quantity(10, "ms"), Quantity(24, "h")),
    "timeout": (Quantity(1, "ms"), Quantity(1, "h")),
    "max_age": (Quantity(10, "ms"), Quantity(3660, "d")),
}


def faults(plant: Plant) -> Iterator[Fault]:
    for name, device in plant.devices.items():
        yield from _bounded(("devices", name), "interval", device.interval)
        yield from _bounded(("devices", name), "timeout", device.timeout)
    for name, point in plant.points.items():
        place = ("points", name)
        yield from reference(plant, (*place, "device"), "device", point.device)
        yield from out_of_place(point, place, _KEYS_OF_KINDS, "kind", point.kind)
        yield from _numbers(place, point)
        yield from _max_age(plant, name, point)
        if point.kind == "totalizer":
            yield from _totalizer(place, point)
        if point.kind == "state" and (point.open or point.closed):
            yield from _valve(plant, place, point)


def polled_by(plant: Plant, name: str) -> str | None:
    """The device behind a point, or behind a valve's switches."""
    point = plant.points.get(name)
    if point and point.open:
        point = plant.points.get(point.open)
    return point.device if point and point.device in plant.devices else None


def _bounded(place: Place, key: str, duration: Quantity) -> Iterator[Fault]:
    least, most = _BOUNDS[key]
    if not least.to("s") <= duration.to("s") <= most.to("s"):
        yield Fault((*place, key), f"'{duration}' is out of range; give from {least} to {most}")


def _numbers(place: Place, point: Point) -> Iterator[Fault]:
    if point.scale == 0:
        yield Fault((*place, "scale"), "0 would make every reading the same; give the factor, or remove it")
    elif not 1e-30 < abs(point.scale) < 1e30:
        yield Fault((*place, "scale"), "is out of all proportion; check its exponent")
    if point.valid and point.valid[0] >= point.valid[1]:
        yield Fault((*place, "valid"), "give the lowest value first, then a higher one")
    if not (accuracy := point.accuracy):
        return
    is_amount = point.kind == "analog" and point.unit and same_kind(accuracy.unit, point.unit)
    if accuracy.value < 0 or not (accuracy.unit == "%" or is_amount):
        amount = f", or an amount in {point.unit}" if point.kind == "analog" and point.unit else ""
        message = f"'{accuracy}' does not fit; give a share of the reading, like \"0.5 %\"{amount}"
        yield Fault((*place, "accuracy"), message, ((*place, "unit"),))


def _max_age(plant: Plant, name: str, point: Point) -> Iterator[Fault]:
    if not point.max_age:
        return
    yield from _bounded(("points", name), "max_age", point.max_age)
    device = polled_by(plant, name)
    if device and point.max_age.to("s") < (interval := plant.devices[device].interval).to("s"):
        message = f"'{point.max_age}' ends before the next poll of {device!r}; give more than {interval}"
        yield Fault(("points", name, "max_age"), message, (("devices", device, "interval"),))


def _totalizer(place: Place, point: Point) -> Iterator[Fault]:
    unit = point.unit if point.unit and (same_kind(point.unit, "kg") or same_kind(point.unit, "L")) else None
    if not unit:
        yield Fault((*place, "unit"), "a totalizer counts a mass or a volume; give kg, lb, L or gal, say")
    if not point.max_rate:
        message = f'missing; add the most that the meter can pass, like "40 {unit or "gal"}/min"'
        yield Fault((*place, "max_rate"), message)
    elif unit and not same_kind(point.max_rate.unit, "kg/min" if same_kind(unit, "kg") else "L/min"):
        message = f"'{point.max_rate}' does not fit a total in {unit}; give it in {unit}/min"
        yield Fault((*place, "max_rate"), message)


def _valve(plant: Plant, place: Place, point: Point) -> Iterator[Fault]:
    devices = set()
    for key, name in (("open", point.open), ("closed", point.closed)):
        yield from point_of_kind(plant, (*place, key), name, "state")
        if name is None:
            yield Fault((*place, key), "missing; a valve with limit switches needs both open and closed")
        elif (switch := plant.points.get(name)) and switch.device:
            devices.add(switch.device)
        elif switch:
            message = f"{name!r} has no device; name a switch that is polled"
            yield Fault((*place, key), message, (("points", name, "device"),))
    if point.open == point.closed:
        yield Fault((*place, "closed"), "is the same point as open; name the other switch")
    if len(devices) > 1:
        yield Fault((*place, "closed"), "is on another device than open; both must be read in one poll")
    own = [key for key in ("device", "scale", "offset", "valid", "above") if is_set(point, key)]
    for key in own:
        yield Fault((*place, key), "a valve's position comes from its two switches; remove this key")
