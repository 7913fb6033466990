"""Quantities as people write them. Converted here, at the edge, and never once a reading."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, Self

from pressledger.service.plant.usual_units import scale_of

if TYPE_CHECKING:
    from pint import UnitRegistry

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S.*?)\s*")
# pint evaluates expressions: keep to names, one-digit powers, products and quotients.
_FACTOR = r"[A-Za-z%µ][A-Za-z0-9_]*(?:\^-?[1-9])?"
_UNIT = re.compile(rf"(?:1|{_FACTOR})(?:[*/]{_FACTOR}){{0,3}}")
_LOGARITHMIC = re.compile("decibel|neper|octave|decade")  # no factor and offset can convert these
_SPELLINGS = {
    "degF": "degf f °f ºf fahrenheit",
    "degC": "degc c °c ºc celsius",
    "kg": "kg kgs kilo kilos kilogram kilograms",
    "t": "mt",  # pint would read a milli-tonne
    "lb": "lb lbs pound pounds",
    "L": "l ltr liter liters litre litres",
    "gal": "gal gals gallon gallons usgal",
    "mL": "ml",
    "m^3": "m3 m³ m^3",
    "ft^3": "ft3 ft³ ft^3",
    "cm^3": "cm3 cm³ cm^3 cc",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "inH2O": "inh2o inwc",
    "ppm": "ppm ppmv",
    "%": "% percent",
}
_CANONICAL = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


class UnitError(ValueError):
    """A unit that is unknown, or of the wrong kind."""


@cache
def registry() -> "UnitRegistry[Any]":
    import pint

    units: UnitRegistry[Any] = pint.UnitRegistry(on_redefinition="ignore")
    for definition in ("cfm = ft**3/min = scfm = acfm", "gpm = gal/min", "fpm = ft/min", "dscm = m**3"):
        units.define(definition)
    return units


@lru_cache(maxsize=1024)
def canonical(unit: str) -> str:
    """The usual spelling of a unit: lbs is lb, °F is degF, Lbs / Gal is lb/gal."""
    parts = re.split(r"([*/])", re.sub(r"[\s.]", "", unit.replace("**", "^")))
    spelled = "".join(_CANONICAL.get(part.lower(), part) for part in parts)
    try:
        is_plain = len(spelled) <= 40 and _UNIT.fullmatch(spelled)
        if is_plain and (scale_of(spelled) or not _LOGARITHMIC.search(f"{registry().Unit(spelled):D}")):
            return spelled
    except (AttributeError, KeyError, TypeError, ValueError):  # what pint's own errors derive from
        pass
    raise UnitError(f"{unit[:40]!r} is not a unit that is known; write one like degF, kg, gal or L/min")


@lru_cache(maxsize=1024)
def same_kind(unit: str, other: str) -> bool:
    unit, other = canonical(unit), canonical(other)
    if (one := scale_of(unit)) and (two := scale_of(other)):
        return one.powers == two.powers
    return registry().Unit(unit).dimensionality == registry().Unit(other).dimensionality


@lru_cache(maxsize=1024)
def conversion(unit: str, to: str) -> tuple[float, float]:
    """The factor and offset that turn a value in `unit` into one in `to`."""
    unit, to = canonical(unit), canonical(to)
    if unit == to:
        return 1.0, 0.0
    if not same_kind(unit, to):
        raise UnitError(f"{unit} cannot be converted to {to}")
    if (old := scale_of(unit)) and (new := scale_of(to)):
        return float(old.size / new.size), float((old.zero - new.zero) / new.size)
    offset, million = (float(registry().convert(value, unit, to)) for value in (0.0, 1e6))
    # Rounded so that defined ratios, such as 1.8 and 32, come out exact.
    return float(f"{(million - offset) / 1e6:.15g}"), float(f"{offset:.14g}")


def convert(value: float, unit: str, to: str) -> float:
    factor, offset = conversion(unit, to)
    return value * factor + offset


@dataclass(frozen=True, slots=True)
class Quantity:
    value: float
    unit: str

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _QUANTITY.fullmatch(text.replace("−", "-").removeprefix("±")) if len(text) <= 80 else None
        if not match or not math.isfinite(float(match[1])):
            raise UnitError(f'{text[:80]!r} is not a number with a unit; write it like "1500 degF" or "5 s"')
        if re.match(r",\d", match[2]):
            raise UnitError(f"{text!r} has a comma; write the number with a decimal point, and no separators")
        return cls(float(match[1]), canonical(match[2]))

    def to(self, unit: str) -> float:
        return convert(self.value, self.unit, unit)

    def difference_in(self, unit: str) -> float:
        """As a difference: a rise of 108 °F is one of 60 °C."""
        return self.value * conversion(self.unit, unit)[0]

    def __str__(self) -> str:
        return f"{self.value:.15g} {self.unit}"
