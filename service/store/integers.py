"""A column of 64-bit integers as the small numbers that are left once its trend is taken out.

With u the stored numbers, a column is either `start + i * step + factor * u[i]`, or `start` plus the
running sum of `step + factor * u[i]`. Arithmetic wraps, so any column at all comes back exactly.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from pressledger.service.store.compression import Malformed

Integers = NDArray[np.int64]

_HEADER = struct.Struct("<?Bqqq")  # summed, bytes a number, start, step, factor
_SAMPLE = 48
_COUNTING = np.arange(4096)


def _counting(length: int) -> Integers:
    return _COUNTING[:length] if length <= len(_COUNTING) else np.arange(length)


def _wrapped(number: int) -> int:
    return (number + 2**63) % 2**64 - 2**63


def _spread(numbers: Integers) -> int:
    """Of the middle three quarters of a sample, so that one gap or spike does not decide."""
    sample = sorted(numbers[:: len(numbers) // _SAMPLE + 1].tolist())
    return int(sample[len(sample) * 7 // 8] - sample[len(sample) // 8])


def encode(column: Integers) -> list[bytes]:
    """The header, then a plane for each byte of the stored numbers, the lowest first."""
    first = int(column[0])
    if len(column) == 1:
        return [_HEADER.pack(False, 0, first, 0, 1)]
    steps = np.empty_like(column)
    np.subtract(column[1:], column[:-1], out=steps[1:])
    steps[0] = steps[1]
    # Polls keep to a grid and noise keeps to a level, where differences would double the variance.
    slope = _wrapped(round((int(column[-1]) - first) / (len(column) - 1)))
    level = column - slope * _counting(len(column)) if slope else column
    summed = _spread(steps) <= _spread(level)
    numbers = steps if summed else level
    lowest = int(numbers.min())
    stored = (numbers - lowest).view(np.uint64)
    highest, factor = int(stored.max()), 1
    if 255 < highest < 2**63 and np.gcd.reduce(stored[:_SAMPLE]) != 1:
        factor = int(np.gcd.reduce(stored))
        stored, highest = stored // np.uint64(factor), highest // factor
    width = (highest.bit_length() + 7) // 8
    start, step = (_wrapped(first - int(steps[0])), lowest) if summed else (lowest, slope)
    planes = stored.view(np.uint8)
    return [_HEADER.pack(summed, width, start, step, factor), *(planes[n::8].tobytes() for n in range(width))]


def decode(data: bytes, position: int, out: Integers) -> int:
    """Fills `out` from the column at `position`, and returns the position after it."""
    length, planes = len(out), position + _HEADER.size
    if planes > len(data):
        raise Malformed("a column is cut short")
    summed, width, start, step, factor = _HEADER.unpack_from(data, position)
    if width > 8 or planes + width * length > len(data):
        raise Malformed("a column is cut short")
    out[:] = np.frombuffer(data, np.uint8, length, planes) if width else 0
    for n in range(1, width):
        out.view(np.uint8)[n::8] = np.frombuffer(data, np.uint8, length, planes + n * length)
    if factor != 1:
        out *= factor
    if summed:
        if step:
            out += step
        out[0] = _wrapped(int(out[0]) + start)
        np.add.accumulate(out, out=out)
    else:
        out += start
        if step:
            out += step * _counting(length)
    return int(planes + width * length)
