"""A poll, and the packed form in which polls wait to be sealed."""

import struct
from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pressledger.service.plant.model import Series
from pressledger.service.store.compression import Malformed, decompress
from pressledger.service.times import Millis

LARGEST_COMMIT = 1 << 24  # bytes, unpacked
_HEADER = struct.Struct("<IqIB")  # layout, time, points, which columns follow
# Value, quality, code and source time. Bit n of the header's last byte says that column n is there.
COLUMN_TYPES = ("<f8", "u1", "<u4", "<i8")
COLUMN_SIZES = (8, 1, 4, 8)
_POINT_SIZE = [sum(size for n, size in enumerate(COLUMN_SIZES) if bits >> n & 1) for bits in range(16)]


class Poll(NamedTuple):
    """What one device gave at one time, in the order of `layout`."""

    layout: tuple[Series, ...]
    time: Millis
    values: Sequence[float]  # NaN where there was none
    quality: bytes | None = None  # None: all good
    codes: Sequence[int] | None = None
    source_times: Sequence[Millis] | None = None


def pack(poll: Poll, layout: int) -> bytes:
    columns, body = 1, struct.pack(f"<{len(poll.values)}d", *poll.values)
    if poll.quality is not None:
        columns, body = columns | 2, body + bytes(poll.quality)
    if poll.codes is not None:
        columns, body = columns | 4, body + array("I", poll.codes).tobytes()
    if poll.source_times is not None:
        columns, body = columns | 8, body + array("q", poll.source_times).tobytes()
    if len(body) != len(poll.layout) * _POINT_SIZE[columns]:
        raise ValueError("a poll's columns must be as long as its layout")
    return _HEADER.pack(layout, poll.time, len(poll.layout), columns) + body


def unpack(commit: bytes) -> Iterator[tuple[int, Millis, int, int, bytes]]:
    """Each poll's layout, time, number of points, columns present, and the bytes of those."""
    data, position = decompress(commit, LARGEST_COMMIT), 0
    while position < len(data):
        start = position + _HEADER.size
        if start > len(data):
            raise Malformed("a poll is cut short")
        layout, time, points, columns = _HEADER.unpack_from(data, position)
        position = start + points * _POINT_SIZE[columns & 15]
        if position > len(data) or columns & 0xF1 != 1:
            raise Malformed("a poll is cut short")
        yield layout, time, points, columns, data[start:position]
