"""Faults as a person types them: `burner 1400 at -30m for 2h`."""

import re

from pressledger.simulators.cycle import DAY, HOUR, MINUTE, SECOND
from pressledger.simulators.faults import FOREVER, INSTANT, Fault, FaultError

GRAMMAR = "KIND [SUBJECT] [VALUE] [at -30m] [for 10m]"
_UNITS = {"s": SECOND, "m": MINUTE, "min": MINUTE, "h": HOUR, "d": DAY}
_NUMBER = r"\d{1,8}(?:\.\d{1,6})?"
_UNIT = "|".join(_UNITS)
_PHRASE = re.compile(
    rf"(?P<kind>[a-z]+)(?: (?P<subject>(?!at\b|for\b)[a-z]\w*))?(?: (?P<value>{_NUMBER}))?"
    rf"(?: at (?P<at>[-+]{_NUMBER}) ?(?P<at_unit>{_UNIT}))?"
    rf"(?: for (?P<for>{_NUMBER}) ?(?P<for_unit>{_UNIT}))?"
)
_FURTHEST = 3650 * DAY


def parse_fault(text: str, now: int) -> Fault:
    words = _PHRASE.fullmatch(" ".join(text.lower().split())) if len(text) <= 200 else None
    if not words:
        raise FaultError(f"{text[:60]!r} is not a fault; write {GRAMMAR}")

    def span(name: str) -> int:
        length = round(float(words[name]) * _UNITS[words[f"{name}_unit"]])
        if abs(length) > _FURTHEST:
            raise FaultError(f"{words['kind']}: keep `{name}` within ten years")
        return length

    if words["for"] and words["kind"] in INSTANT:
        raise FaultError(f"{words['kind']}: it happens at an instant; leave out `for`")
    start = now + span("at") if words["at"] else now
    end = start + span("for") if words["for"] else FOREVER
    return Fault(
        words["kind"], words["subject"], start, end, float(words["value"]) if words["value"] else None
    )
