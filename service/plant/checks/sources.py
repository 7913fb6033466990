"""Sources, the monitors that their verdicts rest on, and permit limits."""

from collections.abc import Iterator

from pressledger.service.errors import no_such
from pressledger.service.plant.checks.common import (
    allowed_range,
    measurement,
    one_test_a_day,
    out_of_place,
    point_of_kind,
    reference,
)
from pressledger.service.plant.equipment import Control, Press
from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.model import Plant
from pressledger.service.plant.sources import PermitLimit, Source

_KEYS_OF_RULES = {
    "period": ("qq", "kk-publication", "kk-packaging", "kk-area", "kk-excluded"),
    "existing": ("qq",),
    "volume_basis": ("qq",),
    "low_use": ("rr", "kk-packaging"),
}
_TEST_KEYS_OF_RULES = {
    **dict.fromkeys(("existing_percent", "combined_percent"), ("qq",)),
    **dict.fromkeys(("reduction", "existing_recovered"), ("rr",)),
}


def faults(plant: Plant) -> Iterator[Fault]:
    for name, source in plant.sources.items():
        place = ("sources", name)
        yield from out_of_place(source, place, _KEYS_OF_RULES, "rule", source.rule)
        yield from _presses(plant, place, source)
        yield from _tests(place, source)
        if source.rule == "qq":
            yield from _qq(plant, place, source)
        for press in presses_on_efficiency(plant, source):
            yield from _monitors(plant, name, press)
    for name, limit in plant.limits.items():
        yield from _permit_limit(plant, ("limits", name), limit)
        if name in plant.sources:
            yield Fault(("limits", name), "a source has this name, and excursions go by name; rename one")


def presses_on_efficiency(plant: Plant, source: Source) -> Iterator[str]:
    """Those whose verdict rests on a tested efficiency or on emission monitors, and not on a balance."""
    for name in source.presses:
        control = _control_of(plant, plant.presses.get(name))
        if not control or source.rule not in ("rr", "kk-publication", "kk-packaging"):
            continue
        if control.is_oxidizer or (control.cems and source.under_kk):
            yield name


def _control_of(plant: Plant, press: Press | None) -> Control | None:
    return plant.controls.get(press.control or "") if press else None


def _presses(plant: Plant, place: Place, source: Source) -> Iterator[Fault]:
    count, here = len(source.presses), (*place, "presses")
    if source.rule == "kk-area" and count:
        yield Fault(here, "kk-area covers the whole plant; remove this key")
    elif source.rule in ("rr", "kk-excluded") and count != 1:
        yield Fault(here, f"{source.rule} judges one press or line; name one, and give each its own source")
    elif source.rule != "kk-area" and not count:
        yield Fault(here, 'missing; name the presses that are judged together, like ["p1", "p2"]')
    seen = set()
    for key, names in (("presses", source.presses), ("existing", source.existing)):
        for n, name in enumerate(names):
            yield from reference(plant, (*place, key, n), "press", name)
            if name in seen:
                yield Fault((*place, key, n), f"{name!r} is in this source twice; name it once")
            seen.add(name)


def _tests(place: Place, source: Source) -> Iterator[Fault]:
    yield from one_test_a_day(place, source.tests)
    for n, test in enumerate(source.tests):
        yield from out_of_place(test, (*place, "tests", n), _TEST_KEYS_OF_RULES, "rule", source.rule)
        if test.existing_recovered and test.existing_recovered.value < 0:
            yield Fault((*place, "tests", n, "existing_recovered"), "must not be negative; give the mass")


def _qq(plant: Plant, place: Place, source: Source) -> Iterator[Fault]:
    if not source.presses or any(name not in plant.presses for name in source.presses):
        return
    shared = {plant.presses[name].control for name in source.presses}
    if not shared <= {None, *plant.controls}:
        return
    for n, name in enumerate(source.existing):
        press = plant.presses.get(name)
        if not press or (press.control and press.control not in plant.controls):
            continue
        if press.control not in shared or not press.control or plant.controls[press.control].is_oxidizer:
            message = (
                f"{name!r} shares no solvent recovery system with this source's presses, 60.433(e);"
                " correct its control, or remove it here"
            )
            keys = tuple(("presses", press, "control") for press in (name, *source.presses))
            yield Fault((*place, "existing", n), message, keys)


def _monitors(plant: Plant, source: str, name: str) -> Iterator[Fault]:
    press, under_kk = plant.presses[name], plant.sources[source].under_kk
    control, place = plant.controls[press.control or ""], ("controls", press.control or "")
    why = f"missing, and source {source!r} cannot be judged without it; name"
    if not press.running:
        yield Fault(("presses", name, "running"), f"{why} the state point that is true while it runs")
    if control.is_oxidizer and not control.temperature and not (under_kk and control.cems):
        yield Fault((*place, "temperature"), f"{why} the point of its thermometer", ((*place, "cems"),))
    if not under_kk and control.type == "catalytic_oxidizer" and not control.bed_outlet:
        yield Fault((*place, "bed_outlet"), f"{why} the point after the catalyst bed, 60.445(f)")
    for n, test in enumerate(press.tests):
        if under_kk and not test.limits:
            message = f'{why} a capture point, like {{ duct = {{ max = "-0.007 inH2O" }} }}, 63.828(a)(5)'
            yield Fault(("presses", name, "tests", n, "limits"), message)


def _permit_limit(plant: Plant, place: Place, limit: PermitLimit) -> Iterator[Fault]:
    yield from measurement(plant, (*place, "point"), limit.point)
    yield from allowed_range(plant, place, limit.point, limit)
    name, here = limit.during, (*place, "while")
    if name is None:
        return
    if name in plant.presses:
        if not plant.presses[name].running:
            message = f"nothing says when {name!r} runs; add running to [presses.{name}]"
            yield Fault(here, message, (("presses", name, "running"),))
    elif name in plant.points:
        yield from point_of_kind(plant, here, name, "state")
    else:
        states = [key for key, point in plant.points.items() if point.kind == "state"]
        message = no_such("press or state point", name, [*plant.presses, *states])
        yield Fault(here, message, (("presses", name), ("points", name)))
