"""A block's bytes: one point's readings within one hour, bit for bit."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pressledger.service.rules.readings import Readings
from pressledger.service.store import integers
from pressledger.service.store.compression import Malformed, compress, decompress
from pressledger.service.store.floats import POWERS, Form, integers_of, values_of
from pressledger.service.times import HOUR, Millis

MOST_READINGS = 1 << 17

_HEADER = struct.Struct("<IBBBI")  # readings, form, decimal places, optional columns, length of the table
# The optional columns, in the order in which they follow the times, the table and the values.
_CORRECTION, _STATUS, _CODE, _SOURCE_TIME, _SOURCE_LAG = 1, 2, 4, 8, 16
_NAN_BITS = 0x7FF8 << 48
_NO_VALUE = 128  # in a status, which is otherwise the quality
_NO_TABLE = np.empty(0, np.int64)


def encode(readings: Readings, hour: Millis) -> bytes:
    """Of 1 to MOST_READINGS readings, in time order."""
    value = np.ascontiguousarray(readings.value)
    absent = value.view(np.int64) == _NAN_BITS
    if readings.quality.max() >= _NO_VALUE:
        raise ValueError("a quality must be below 128")
    if absent.any():  # each takes a neighbour's value, which costs nothing to store
        known = np.maximum.accumulate(np.where(absent, absent.argmin(), np.arange(len(value))))
        value = np.zeros(len(value)) if absent.all() else value[known]
    form, places, counts, table = integers_of(value)
    source = readings.source_time
    # A source time follows the poll's if the value keeps changing, and otherwise stands still.
    follows = source.any() and 2 * np.count_nonzero(np.diff(source)) > len(source)
    optional: dict[int, NDArray[Any]] = {
        _CORRECTION: value.view(np.int64) - values_of(form, places, counts, table).view(np.int64),
        _STATUS: readings.quality | absent * np.uint8(_NO_VALUE),
        _CODE: readings.code,
    }
    optional = {flag: column for flag, column in optional.items() if column.any()}
    if source.any():
        optional |= {_SOURCE_LAG: source - readings.time} if follows else {_SOURCE_TIME: source}
    parts = [_HEADER.pack(len(value), form, places, sum(optional), len(table))]
    for column in (readings.time - hour, table, counts, *optional.values()):
        if len(column):
            parts += integers.encode(np.ascontiguousarray(column, np.int64))
    return compress(parts)


class _Columns:
    """The output. A column that no block has takes no memory."""

    def __init__(self, length: int) -> None:
        self.time = np.empty(length, np.int64)
        self.value = np.empty(length, np.float64)
        self.optional: dict[str, NDArray[Any]] = {}

    def part(self, name: str, kind: type[np.generic], where: slice) -> NDArray[Any]:
        if name not in self.optional:
            self.optional[name] = np.zeros(len(self.time), kind)
        return self.optional[name][where]


def decode(blocks: Sequence[tuple[Millis, int, bool, bytes]]) -> Readings:
    """Blocks, each as hour, number of readings, imported and data, one after another and not merged."""
    if not all(
        isinstance(hour, int) and isinstance(n, int) and 0 < n <= MOST_READINGS for hour, n, _, _ in blocks
    ):
        raise Malformed("its hour or number of readings is impossible")
    lengths = np.array([block[1] for block in blocks], np.int64)
    out, start = _Columns(int(lengths.sum())), 0
    for hour, length, _, data in blocks:
        _decode_one(decompress(data, 256 + 64 * length), hour, out, slice(start, start + length))
        start += length
    steps_back = np.flatnonzero(out.time[1:] < out.time[:-1]) + 1
    if len(steps_back) and not np.isin(steps_back, np.cumsum(lengths)).all():
        raise Malformed("its times are out of order")
    imported = [bool(block[2]) for block in blocks]
    flags = any(imported) if len(set(imported)) < 2 else np.repeat(imported, lengths)
    return Readings.of(out.time, out.value, imported=flags, **out.optional)


def _decode_one(data: bytes, hour: Millis, out: _Columns, where: slice) -> None:
    time, value = out.time[where], out.value[where]
    if len(data) < _HEADER.size:
        raise Malformed("it is cut short")
    length, form, places, optional, entries = _HEADER.unpack_from(data)
    sound = length == len(time) and form <= Form.TABLE and places < len(POWERS) and optional < 32
    if not sound or entries > length or bool(entries) != (form == Form.TABLE):
        raise Malformed("its header is impossible")
    position = integers.decode(data, _HEADER.size, time)
    if not 0 <= time[0] <= time[-1] < HOUR:
        raise Malformed("its times are outside its hour")
    time += hour
    table, column = np.empty(entries, np.int64) if entries else _NO_TABLE, np.empty(length, np.int64)
    if entries:
        position = integers.decode(data, position, table)
    position = integers.decode(data, position, column)
    value[:] = values_of(form, places, column, table)
    if optional:
        for flag in (_CORRECTION, _STATUS, _CODE, _SOURCE_TIME, _SOURCE_LAG):
            if optional & flag:
                position = integers.decode(data, position, column)
                _apply(flag, column, out, where)
    if position != len(data):
        raise Malformed("it has bytes left over")


def _apply(flag: int, column: integers.Integers, out: _Columns, where: slice) -> None:
    bits = out.value[where].view(np.int64)
    if flag == _CORRECTION:
        bits += column
    elif flag == _STATUS:
        out.part("quality", np.uint8, where)[:] = column & _NO_VALUE - 1
        bits[column >= _NO_VALUE] = _NAN_BITS
    elif flag == _CODE:
        out.part("code", np.uint32, where)[:] = column
    else:
        out.part("source_time", np.int64, where)[:] = (
            column + out.time[where] if flag == _SOURCE_LAG else column
        )
