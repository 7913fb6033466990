"""The units that plants use, as exact multiples of SI's.

Loading pint costs 5 MiB and a fifth of a second, so it is left for the units that are not here. A test
holds each of these against it.
"""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, Self


class Scale(NamedTuple):
    """A value in SI's unit is value × size + zero."""

    size: Fraction
    powers: tuple[int, ...]  # of mass, length, time, temperature and current
    zero: Fraction = Fraction()

    def times(self, other: "Scale", power: int) -> Self:
        powers = (own + power * its for own, its in zip(self.powers, other.powers, strict=True))
        return type(self)(self.size * other.size**power, tuple(powers))


def _family(powers: tuple[int, ...], **sizes: Fraction | int | str) -> dict[str, Scale]:
    return {name: Scale(Fraction(size), powers) for name, size in sizes.items()}


_POUND, _INCH = Fraction("0.45359237"), Fraction("0.0254")
_GALLON, _CUBIC_FOOT, _GRAVITY = 231 * _INCH**3, (12 * _INCH) ** 3, Fraction("9.80665")
_NUMBER, _TEMPERATURE = (0, 0, 0, 0, 0), (0, 0, 0, 1, 0)
_CFM = _CUBIC_FOOT / 60

USUAL: Mapping[str, Scale] = {
    **_family(_NUMBER, **{"1": "1", "%": "0.01", "ppm": "1e-6"}),
    **_family((1, 0, 0, 0, 0), mg="1e-6", g="1e-3", kg=1, Mg=1000, t=1000, lb=_POUND, ton=2000 * _POUND),
    **_family((0, 1, 0, 0, 0), mm="1e-3", cm="0.01", m=1, inch=_INCH, ft=12 * _INCH),
    **_family((0, 3, 0, 0, 0), mL="1e-6", L="1e-3", dscm=1, gal=_GALLON),
    **_family((0, 0, 1, 0, 0), ms="1e-3", s=1, min=60, h=3600, d=86_400, day=86_400),
    **_family((0, 3, -1, 0, 0), gpm=_GALLON / 60, cfm=_CFM, scfm=_CFM, acfm=_CFM),
    **_family((0, 1, -1, 0, 0), fpm=12 * _INCH / 60),
    **_family((1, -1, -2, 0, 0), Pa=1, kPa=1000, mbar=100, bar=100_000, psi=_POUND * _GRAVITY / _INCH**2),
    **_family((1, -1, -2, 0, 0), inH2O=1000 * _INCH * _GRAVITY),
    **_family((0, 0, 0, 0, 1), mA="1e-3", A=1),
    **_family(_TEMPERATURE, K=1),
    "degC": Scale(Fraction(1), _TEMPERATURE, Fraction("273.15")),
    "degF": Scale(Fraction(5, 9), _TEMPERATURE, Fraction("459.67") * 5 / 9),
}


def scale_of(unit: str) -> Scale | None:
    """Of one of them, or a product or quotient such as lb/ft^3. In those, a temperature is a difference."""
    if unit in USUAL:
        return USUAL[unit]
    scale = USUAL["1"]
    for operator, name, power in re.findall(r"([*/]?)([^*/^]+)(?:\^(-?\d))?", unit):
        if name not in USUAL:
            return None
        scale = scale.times(USUAL[name], int(power or 1) * (-1 if operator == "/" else 1))
    return scale
