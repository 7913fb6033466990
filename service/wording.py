"""Numbers, units and users' text, as people should see them."""

import math
import re
from typing import Literal

from pressledger.service.plant.units import convert

_SYMBOLS = {"degF": "°F", "degC": "°C", "m^3/h": "m³/h", "inH2O": "inH₂O"}
_US = {"kg": "lb", "L": "gal", "degC": "degF", "kg/L": "lb/gal", "kg/h": "lb/h"}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def number(value: float | None, digits: int = 5) -> str:
    """At least `digits` significant figures, with thousands separators and no trailing zeros."""
    if value is None or not math.isfinite(value):
        return "unknown"
    if abs(value) < 1e-12:
        return "0"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def symbol(unit: str) -> str:
    return _SYMBOLS.get(unit, unit)


def amount(value: float | None, unit: str, digits: int = 5) -> str:
    """For example 1,450 °F. A point's value stays in the point's unit, to match the instrument's display."""
    text = number(value, digits)
    return text if text == "unknown" else f"{text} {symbol(unit)}".rstrip()


def in_units(value: float, unit: str, units: Literal["us", "metric"]) -> tuple[float, str]:
    """A metric figure in the plant's choice of units."""
    if units == "us" and unit == "kg/kg":
        return value, "lb/lb"
    if units == "us" and unit in _US:
        return convert(value, unit, _US[unit]), _US[unit]
    return value, unit


def figure(value: float | None, unit: str, units: Literal["us", "metric"], digits: int = 6) -> str:
    return "unknown" if value is None else amount(*in_units(value, unit, units), digits)


def duration(minutes: float) -> str:
    """For example 3 h 34 min."""
    hours, rest = divmod(round(minutes), 60)
    return f"{hours:,} h {rest} min" if hours else f"{rest} min"


def printable(text: str) -> str:
    """Without the control characters that would drive a terminal."""
    return _CONTROL_CHARACTERS.sub(" ", text)


def csv_cell(value: object) -> object:
    """A spreadsheet takes text that begins with = + - or @ for a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
