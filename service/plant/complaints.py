"""pydantic's findings, in the words of someone who edits plant.toml."""

import datetime as dt
from difflib import get_close_matches
from pathlib import PurePath
from zoneinfo import ZoneInfo, available_timezones

from pydantic import SecretStr
from pydantic_core import ErrorDetails

from pressledger.service.plant.faults import Place, spell
from pressledger.service.plant.shapes import Shape
from pressledger.service.plant.units import Quantity

_BOUNDS = {
    "greater_than": "must be more than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "string_too_long": "too long; keep to {max_length} characters",
    "string_too_short": "too short; give at least {min_length} characters",
    "too_long": "too long; the most is {max_length}",
    "too_short": "too short; the least is {min_length}",
    "finite_number": "must be an ordinary number, not inf or nan",
}
_KINDS: dict[type, str] = {
    Quantity: 'a number with its unit, in quotes, like "5 s" or "1500 degF"',
    bool: "true or false",
    float: "a number",
    int: "a whole number",
    dt.datetime: "a date or time like 2025-11-10T06:00:00",
    dt.date: "a date like 2025-03-10",
    PurePath: "a path in quotes",
    ZoneInfo: 'a time zone like "America/Chicago"',
    SecretStr: "text in quotes",
    str: "text in quotes",
}


def wanted(shape: Shape, place: Place) -> str:
    """What belongs at a key, as in "must be …"."""
    header = spell(tuple(step for step in place if isinstance(step, str)))
    kinds = [] if shape.choices else [words for kind, words in _KINDS.items() if shape.takes(kind)][:1]
    if shape.choices:
        kinds.append("one of " + ", ".join(f'"{c}"' if isinstance(c, str) else str(c) for c in shape.choices))
    if shape.table:
        kinds.append(f"a table, begun by [{header}]")
    if shape.named:
        kinds.append(f"a table for each name, begun by [{header}.NAME]")
    if shape.listed and shape.listed.table:
        kinds.append(f"a list of tables, each begun by [[{header}]] with double brackets")
    elif shape.listed:
        kinds.append(f"a list in square brackets, each item {wanted(shape.listed, place)}")
    return ", or ".join(kinds) or "another kind of value"


def complaint(error: ErrorDetails, shape: Shape, place: Place) -> str:
    """It repeats a value only where that cannot be a secret."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind in _BOUNDS and all(isinstance(bound, int | float | str | None) for bound in context.values()):
        return _BOUNDS[kind].format(**context)
    if kind == "missing":
        return f"missing; add it, as {wanted(shape, place)}"
    if kind == "string_pattern_mismatch":
        return _pattern(context["pattern"])
    if isinstance(value, str) and shape.choices:
        return _choice(value[:40], [str(choice) for choice in shape.choices])
    if isinstance(value, str) and shape.takes(ZoneInfo):
        return _zone(value[:60])
    if type(value) in (int, float) and shape.takes(Quantity) and abs(value) < 1e15:
        return f'needs its unit, and quotes: write "{value} UNIT", like "5 s" or "1500 degF"'
    if kind.endswith(("_type", "_parsing", "_from_float", "_inexact", "instance_of", "literal_error")):
        return f"must be {wanted(shape, place)}"
    return error["msg"].replace("Input should", "must", 1)


def _choice(given: str, choices: list[str]) -> str:
    """It does not guess between two, as float32 and float64: the wrong one would read as a number."""
    close = [choice for choice in choices if choice.lower() == given.lower()] or get_close_matches(
        given, choices
    )
    cure = f"did you mean {close[0]!r}?" if len(close) == 1 else f"choose from {', '.join(choices)}"
    return f"no choice {given!r}; {cure}"


def _pattern(pattern: str) -> str:
    if pattern.startswith(r"^\w"):
        return "a name has only letters, digits, _, - and ., with no spaces; rename it"
    return f"must match the pattern {pattern}"


def _zone(name: str) -> str:
    zones = {
        spelling.lower(): zone for zone in available_timezones() for spelling in (zone, *zone.split("/")[1:])
    }
    close = get_close_matches(name.lower().replace(" ", "_"), zones, n=1, cutoff=0.8)
    cure = f"did you mean {zones[close[0]]!r}?" if close else "name a region and city, like 'America/Chicago'"
    return f"no time zone {name!r}; {cure}"
