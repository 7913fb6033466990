"""What totalizers are said to measure."""

from collections import defaultdict
from collections.abc import Iterator

from pressledger.service.plant.checks.common import out_of_place, point_of_kind, reference, thermometer
from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.instruments import Meter
from pressledger.service.plant.model import Plant
from pressledger.service.times import EARLIEST, LATEST, Millis, to_millis

_ON_A_PRESS = ("coating", "dilution", "cleaning", "waste")
_KEYS_OF_USES = {
    **dict.fromkeys(("press", "station", "mode"), _ON_A_PRESS),
    "control": ("recovered",),
    "added_to": ("dilution",),
}


def faults(plant: Plant) -> Iterator[Fault]:
    for n, meter in enumerate(plant.meters):
        place = ("meters", n)
        yield from point_of_kind(plant, (*place, "point"), meter.point, "totalizer")
        yield from out_of_place(meter, place, _KEYS_OF_USES, "use", meter.use)
        yield from _whereabouts(plant, place, meter)
        yield from thermometer(plant, (*place, "temperature"), meter.temperature)
        if not meter.material.strip():
            yield Fault((*place, "material"), "is empty; name it as the materials file does")
        if meter.temperature and meter.compensated_to:
            message = "with temperature too, the volume would be corrected twice; keep one of them"
            yield Fault((*place, "compensated_to"), message)
    yield from _overlaps(plant)


def _whereabouts(plant: Plant, place: Place, meter: Meter) -> Iterator[Fault]:
    yield from reference(plant, (*place, "press"), "press", meter.press)
    yield from reference(plant, (*place, "control"), "control", meter.control)
    if meter.use in _ON_A_PRESS and not meter.press:
        yield Fault((*place, "press"), f"missing; {meter.use} belongs to a press, so name it")
    if meter.use == "recovered" and not meter.control:
        yield Fault((*place, "control"), "missing; name the solvent recovery system that it comes from")
    if (control := plant.controls.get(meter.control or "")) and control.is_oxidizer:
        message = f"{meter.control!r} is an oxidizer, which recovers nothing; name a solvent recovery system"
        yield Fault((*place, "control"), message)


def _overlaps(plant: Plant) -> Iterator[Fault]:
    spans: dict[str, list[tuple[Millis, Millis, int]]] = defaultdict(list)
    for n, meter in enumerate(plant.meters):
        start = to_millis(meter.since, plant.zone) if meter.since else EARLIEST
        end = to_millis(meter.until, plant.zone) if meter.until else LATEST
        if start < end:
            spans[meter.point].append((start, end, n))
        else:
            yield Fault(("meters", n, "until"), "is not after from; until is exclusive")
    for point, assignments in spans.items():
        reach, furthest = EARLIEST, 0
        for start, end, n in sorted(assignments):
            if start < reach:
                message = (
                    f"another meter has {point!r} at the same time, so its flow would count twice;"
                    " end one with until where the next begins with from"
                )
                dates = tuple(("meters", m, key) for m in (n, furthest) for key in ("from", "until"))
                yield Fault(("meters", n, "point"), message, dates)
            if end > reach:
                reach, furthest = end, n
