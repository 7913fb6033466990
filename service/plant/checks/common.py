"""What the cross-checks share: references, units, and keys that do not belong."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from pydantic import BaseModel

from pressledger.service.errors import no_such
from pressledger.service.plant.equipment import PerformanceTest, Range
from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.instruments import PointKind
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import same_kind

_SECTIONS = {"point": "points", "press": "presses", "control": "controls", "device": "devices"}
_KINDS = {"analog": "an analog point", "totalizer": "a totalizer", "state": "a state"}


def is_set(section: BaseModel, key: str) -> bool:
    """To something other than its default."""
    return bool(getattr(section, key) != type(section).model_fields[key].default)


def reference(plant: Plant, place: Place, what: str, name: str | None) -> Iterator[Fault]:
    known = getattr(plant, _SECTIONS[what])
    if name is not None and name not in known:
        yield Fault(place, no_such(what, name, known), ((_SECTIONS[what], name),))


def point_of_kind(plant: Plant, place: Place, name: str | None, kind: PointKind) -> Iterator[Fault]:
    yield from reference(plant, place, "point", name)
    if (point := plant.points.get(name or "")) and point.kind != kind:
        message = f"{name!r} is {_KINDS[point.kind]}; name {_KINDS[kind]}, or change its kind"
        yield Fault(place, message)


def measurement(plant: Plant, place: Place, name: str | None) -> Iterator[Fault]:
    """An analog point whose unit matters."""
    yield from point_of_kind(plant, place, name, "analog")
    if name and (point := plant.points.get(name)) and point.kind == "analog" and not point.unit:
        yield Fault(place, f"{name!r} has no unit; add unit to [points.{name}]", (("points", name, "unit"),))


def unit_of(plant: Plant, name: str | None) -> str | None:
    """Of an analog point. None where there is nothing to compare with."""
    point = plant.points.get(name or "")
    return point.unit if point and point.kind == "analog" else None


def thermometer(plant: Plant, place: Place, name: str | None) -> Iterator[Fault]:
    yield from measurement(plant, place, name)
    if (unit := unit_of(plant, name)) and not same_kind(unit, "degC"):
        yield Fault(place, f"{name!r} is in {unit}, which is not a temperature; name a point in degF or degC")


def allowed_range(plant: Plant, place: Place, name: str, allowed: Range) -> Iterator[Fault]:
    bounds = {key: bound for key, bound in (("min", allowed.min), ("max", allowed.max)) if bound}
    if not bounds:
        yield Fault(place, "sets no limit; give min, max or both")
    if not (unit := unit_of(plant, name)):
        return
    unlike = [key for key, bound in bounds.items() if not same_kind(bound.unit, unit)]
    for key in unlike:
        yield Fault((*place, key), f"'{bounds[key]}' cannot be compared with {name!r}; give it in {unit}")
    if allowed.min and allowed.max and not unlike and allowed.min.to(unit) > allowed.max.to(unit):
        yield Fault((*place, "min"), f"'{allowed.min}' is above max, '{allowed.max}'; swap them")


def out_of_place(
    section: BaseModel, place: Place, owners: Mapping[str, Collection[str]], by: str, this: str
) -> Iterator[Fault]:
    """`owners` gives the values of the key `by` that each key goes with; here its value is `this`."""
    for key, allowed in owners.items():
        if this not in allowed and is_set(section, key):
            yield Fault((*place, key), f"only for {by} {' or '.join(allowed)}, and this is {this}; remove it")


def one_test_a_day(place: Place, tests: Iterable[PerformanceTest]) -> Iterator[Fault]:
    seen = set()
    for n, test in enumerate(tests):
        if test.date in seen:
            message = f"another test is dated {test.date}; put their keys in one, or correct the date"
            yield Fault((*place, "tests", n, "date"), message)
        seen.add(test.date)


def distinct_names(place: Place, names: Iterable[str]) -> Iterator[Fault]:
    """Imported files and the environment name things in any letter case."""
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(name.casefold(), name)) != name:
            yield Fault((*place, name), f"differs from {first!r} only in letter case; rename one")
