import math
from contextlib import suppress
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pressledger.service.plant.units import Quantity, UnitError, conversion, registry, same_kind
from pressledger.service.plant.usual_units import USUAL


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1500 °F", "degC", (1500 - 32) / 1.8),
        ("7.25 Lbs / Gal", "kg/L", 7.25 * 0.45359237 / 3.785411784),
        ("−0.007 inH2O", "Pa", -0.007 * 25.4 * 9.80665),
        ("60 d", "h", 1440),
        ("±0.5%", "ppm", 5000),
        ("2 MT", "kg", 2000),
        ("1000 scfm", "m^3/h", 60_000 * 0.3048**3),
        ("1 quart", "gal", 0.25),  # not in the short list
    ],
)
def test_a_quantity_is_read_as_people_write_it(text, unit, value):
    assert Quantity.parse(text).to(unit) == pytest.approx(value, rel=1e-12)


def test_a_rise_has_no_offset():
    assert Quantity.parse("108 degF").difference_in("degC") == pytest.approx(60)


@pytest.mark.parametrize(
    "text", ["5", "kg", "1,500 degF", "1 500 kg", "1e999 s", "9 m**9**9", "1 nan", "2 kg+g", "1 s^0", "3 dB"]
)
def test_what_is_not_a_quantity_is_refused(text):
    with pytest.raises(UnitError):
        Quantity.parse(text)


def test_the_usual_units_agree_with_pints():
    compounds = [
        "lb/gal",
        "kg/m^3",
        "L/min",
        "ft^3/h",
        "lb/h",
        "kg/ms",
        "m*s^-1",
        "1/degF",
        "1/degC",
        "kg/kg",
    ]
    for unit, other in product([*USUAL.keys() - {"1"}, *compounds], repeat=2):
        alike = registry().Unit(unit).dimensionality == registry().Unit(other).dimensionality
        assert same_kind(unit, other) == alike, (unit, other)
        if alike:
            factor, offset = conversion(unit, other)
            theirs = registry().convert(7.0, unit, other)
            assert 7 * factor + offset == pytest.approx(theirs, rel=1e-12), (unit, other)


NAMES = st.sampled_from(
    ["kg", "degF", "°C", "%", "min", "m3", "dB", "1", "in", "nan", "e", "pi", "s^0", "if"]
)
UNITS = st.lists(NAMES, min_size=1, max_size=3).flatmap(
    lambda names: st.sampled_from("/*^ ").map(lambda by: by.join(names))
)


@settings(max_examples=400)
@given(
    st.floats(-1e9, 1e9), UNITS | st.text(max_size=12), st.sampled_from(["kg", "degC", "%", "s", "kg/min"])
)
def test_any_text_is_refused_or_gives_a_quantity_that_survives_being_written(number, unit, other):
    with suppress(UnitError):
        quantity = Quantity.parse(f"{number} {unit}")
        assert Quantity.parse(str(quantity)).unit == quantity.unit
        assert math.isfinite(quantity.to(other))
