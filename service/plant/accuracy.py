"""How accurate the rules require an instrument to be."""

from typing import NamedTuple

from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import Quantity, convert, same_kind


class Tolerance(NamedTuple):
    percent: float  # of the reading; of a temperature, in °C
    least_celsius: float | None  # None for a meter
    citation: str

    def error(self, value: float, unit: str) -> float:
        if self.least_celsius is None:
            return abs(value) * self.percent / 100
        celsius = max(abs(convert(value, unit, "degC")) * self.percent / 100, self.least_celsius)
        return Quantity(celsius, "degC").difference_in(unit)


_THERMOMETERS = {
    "rr": Tolerance(0.75, 2.5, "60.445(e)"),
    "kk-publication": Tolerance(1.0, 1.0, "63.828(a)(4)"),
    "kk-packaging": Tolerance(1.0, 1.0, "63.828(a)(4)"),
}
_RECOVERY_METER = Tolerance(2.0, None, "60.445(c), 63.824(b)(1)(i)(D), 63.825(c)(1)(v)")


def tolerances(plant: Plant, point: str) -> list[Tolerance]:
    """Only a meter of recovered solvent, or an oxidizer's thermometer, has any."""
    if any(meter.point == point and meter.use == "recovered" for meter in plant.meters):
        return [_RECOVERY_METER]
    found = []
    for source in plant.sources.values():
        if source.rule not in _THERMOMETERS:
            continue
        for press in source.presses:
            control = plant.controls.get(plant.presses[press].control or "")
            if not control or (source.under_kk and control.cems):
                continue
            # KK watches only a catalyst bed's inlet.
            if point == control.temperature or (point == control.bed_outlet and not source.under_kk):
                found.append(_THERMOMETERS[source.rule])
    return list(dict.fromkeys(found))


def allowed_error(plant: Plant, point: str, at_value: float) -> float | None:
    """By the strictest rule that covers the point, in its unit. None where no rule sets one."""
    unit = plant.series(point).unit
    return min((tolerance.error(at_value, unit) for tolerance in tolerances(plant, point)), default=None)


def stated_error(plant: Plant, point: str, at_value: float) -> float | None:
    """By the point's `accuracy`, in its unit. As in the rules, a share of a temperature is taken in °C."""
    accuracy, unit = plant.points[point].accuracy, plant.series(point).unit
    if accuracy is None:
        return None
    if accuracy.unit != "%":
        return accuracy.difference_in(unit)
    return Tolerance(accuracy.value, 0.0 if unit and same_kind(unit, "degC") else None, "").error(
        at_value, unit
    )
