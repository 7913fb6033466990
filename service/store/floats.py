"""Finds the integers behind a column of floats: instruments count in tenths far more often than in bits."""

from enum import IntEnum

import numpy as np

from pressledger.service.rules.readings import Values
from pressledger.service.store.integers import Integers

POWERS = tuple(float(10**places) for places in range(10))
_POWERS = np.array(POWERS)[:, np.newaxis]
_SAMPLE = 24


class Form(IntEnum):
    """How an integer k becomes a value. The numbers are stored, so they never change."""

    BITS = 0  # k is the float64's bits
    BITS32 = 1  # k is a float32's bits
    DECIMAL = 2  # k ÷ 10^places, as decimal text gives
    SCALED = 3  # k × (1 ÷ 10^places), as a register with a scale gives
    DECIMAL32 = 4  # k ÷ 10^places, rounded to float32
    TABLE = 5  # k is a place in a table of the distinct values


def values_of(form: int, places: int, integers: Integers, table: Integers) -> Values:
    match form:
        case Form.DECIMAL:
            return integers / POWERS[places]
        case Form.DECIMAL32:
            return (integers / POWERS[places]).astype(np.float32).astype(np.float64)
        case Form.SCALED:
            return np.multiply(integers, 1 / POWERS[places], dtype=np.float64)
        case Form.BITS32:
            # Only finite ones: processors differ in what they make of a NaN's bits.
            singles = integers.astype(np.int32).view(np.float32)
            return np.where(np.isfinite(singles), singles, 0).astype(np.float64)
        case Form.TABLE:
            return table.take(integers, mode="clip").view(np.float64)
    return integers.view(np.float64)


def integers_of(values: Values) -> tuple[Form, int, Integers, Integers]:
    """The form, decimal places, integers and table that come closest. The caller stores what is left."""
    no_table = np.empty(0, np.int64)
    with np.errstate(all="ignore"):
        sample = values[:: len(values) // _SAMPLE + 1]
        if (sample == sample[0]).all():  # a mostly idle hour: its few other values must decide
            sample = np.unique(values)
            sample = sample[:: len(sample) // _SAMPLE + 1]
        exact, near = _decimal_form(sample)
        if exact:
            return *exact, _counts(values, exact[1]), no_table
        table, places = np.unique(values.view(np.int64), return_inverse=True)
        if len(table) <= len(values) // (24 if near else 4):
            return Form.TABLE, 0, places.astype(np.int64), table
        singles = values.astype(np.float32)
        if (singles == values).mean() > 0.9:
            return Form.BITS32, 0, singles.view(np.int32).astype(np.int64), no_table
        if near:
            return *near, _counts(values, near[1]), no_table
    return Form.BITS, 0, values.view(np.int64), no_table


def _counts(values: Values, places: int) -> Integers:
    counts = np.rint(values * POWERS[places])
    return np.where(np.abs(counts) < 2**53, counts, 0).astype(np.int64)


def _decimal_form(sample: Values) -> tuple[tuple[Form, int] | None, tuple[Form, int] | None]:
    """The form with the fewest places that gives the sample exactly, or else one that nearly does."""
    counts = np.rint(sample * _POWERS)
    decimal = counts / _POWERS
    fits = {
        Form.DECIMAL: decimal == sample,
        Form.SCALED: counts * (1 / _POWERS) == sample,
        # With enough places any float32 fits, and then its own bits are shorter.
        Form.DECIMAL32: (decimal.astype(np.float32) == sample) & (np.abs(counts) < 2**23),
    }
    exact = [(int(row.argmax()), form) for form, fit in fits.items() if (row := fit.all(axis=1)).any()]
    if exact:
        places, form = min(exact)
        return (form, places), None
    close = (np.abs(decimal - sample) <= 2e-15 * np.abs(sample).max()).all(axis=1)
    return None, (Form.DECIMAL, int(close.argmax())) if close.any() else None
