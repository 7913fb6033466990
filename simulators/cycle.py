"""Quantities that repeat, so that any instant, and the total up to it, takes the same few steps to find."""

import zlib
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Times: TypeAlias = NDArray[np.int64]  # milliseconds since 1970 in UTC
Values: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

SECOND = 1_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

SLOT = 15 * MINUTE
SLOTS: Times = np.arange(13 * 7 * DAY // SLOT)
HOUR_OF_DAY = SLOTS * SLOT % DAY / HOUR
DAY_OF_WEEK = SLOTS * SLOT // DAY % 7
_FIRST_MONDAY = 4 * DAY + 6 * HOUR  # midnight in Central Standard Time


def noise(seed: int, name: str, index: Times) -> Values:
    """Evenly spread from -1 to 1, and settled by the arguments alone. The mixing is SplitMix64's."""
    stream = zlib.crc32(f"{seed} {name}".encode()) << 32
    mixed = (index.astype(np.uint64) + np.uint64(stream)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return (mixed >> np.uint64(11)).astype(np.float64) / 2**52 - 1


class Cycle:
    """A value for each quarter of an hour in thirteen weeks."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self._sums = np.concatenate(([0.0], np.cumsum(values))) * (SLOT / MINUTE)

    def at(self, times: Times) -> Values:
        return self._values[(times - _FIRST_MONDAY) // SLOT % len(SLOTS)]

    def total(self, times: Times) -> Values:
        """The integral over minutes, from the first Monday of 1970."""
        slots, into_slot = np.divmod(times - _FIRST_MONDAY, SLOT)
        cycles, slot = np.divmod(slots, len(SLOTS))
        total: Values = cycles * self._sums[-1] + self._sums[slot] + self._values[slot] * into_slot / MINUTE
        return total
