"""From a raw number to a point's value and quality."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from pressledger.drivers import Quality
from pressledger.service.plant.instruments import Point

Scaling: TypeAlias = Callable[[float], tuple[float, Quality]]

_LARGEST_EXACT = 2**53


def changes_nothing(point: Point) -> bool:
    """Whether every finite raw number is a good value as it is."""
    return point.kind != "state" and point.scale == 1 and point.offset == 0 and point.valid is None


def scaling(point: Point) -> Scaling:
    """A bad value comes back scaled, but is not made into a state."""
    times, plus, over = _whole_numbers(point.scale, point.offset)
    low, high = point.valid or (-math.inf, math.inf)
    is_state, above, invert = point.kind == "state", point.above, point.invert
    good = Quality.GOOD

    def apply(raw: float) -> tuple[float, Quality]:
        value = (raw * times + plus) / over
        if not math.isfinite(value):
            return value, Quality.NOT_A_NUMBER
        if not low <= value <= high:
            return value, Quality.OUT_OF_RANGE
        if is_state:
            return float((value != 0 if above is None else value > above) != invert), good
        return value, good

    return apply


@cache
def _whole_numbers(scale: float, offset: float) -> tuple[float, float, float]:
    """a, b and c such that value = (raw × a + b) / c.

    15123 × 0.1 is 1512.3000000000002, as 0.1 has no exact float. 15123 / 10 is rounded only once, and
    gives the 1512.3 on the instrument's display.
    """
    exact_scale, exact_offset = Fraction(repr(scale)), Fraction(repr(offset))
    over = math.lcm(exact_scale.denominator, exact_offset.denominator)
    times, plus = exact_scale * over, exact_offset * over
    if max(abs(times), abs(plus), Fraction(over)) > _LARGEST_EXACT:
        return scale, offset, 1.0
    return float(times), float(plus), float(over)
