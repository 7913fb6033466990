"""Plans a poll's requests, and turns their replies into readings."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from pressledger.drivers.contract import Quality, Reading
from pressledger.drivers.modbus import words
from pressledger.drivers.modbus.address import ModbusAddress, Place, Status
from pressledger.drivers.modbus.request import Request
from pressledger.drivers.modbus.settings import ModbusSettings

_CODE_BITS = 0xFFFF_FFFF


@dataclass(frozen=True)
class Part:
    """What is never cut: a point's value, or its status."""

    extent: Request
    point: str
    source: ModbusAddress | Status


class Block:
    """One request. Whatever does not depend on the reply is worked out here, once."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        table, start, _ = parts[0].extent
        self.request = Request(table, start, max(part.extent.end for part in parts) - start)
        self._plain = []
        self._others = []
        for part in parts:
            source = part.source
            if isinstance(source, Status):
                self._others.append(_status_reader(part.point, source, start))
            elif _is_plain(source) and (layout := words.layout(source.type, source.order)):
                offset = 2 * (part.extent.start - start)
                self._plain.append((part.point, layout.unpack_from, source.order in words.SWAPPED, offset))
            else:
                self._others.append(_value_reader(part.point, source, start))

    def decode(self, data: bytes) -> list[Reading]:
        """A reading for each part. A good status gives a reading with no value."""
        views = (data, words.swap_bytes(data)) if self._plain else ()
        finite = math.isfinite
        return [
            Reading(point, value)
            if finite(value := unpack(views[swapped], offset)[0])
            else Reading(point, None, Quality.NOT_A_NUMBER)
            for point, unpack, swapped, offset in self._plain
        ] + [read(data) for read in self._others]

    def refused(self, code: int) -> list[Reading]:
        return [Reading(part.point, None, Quality.REFUSED, code) for part in self.parts]

    @cached_property
    def halves(self) -> Sequence["Block"]:
        """Cut at the widest gap, where a missing register is likeliest, or else in the middle."""
        parts = self.parts
        cuts = [
            (max(parts[at].extent.start - parts[at - 1].extent.end, 0), -abs(2 * at - len(parts)), at)
            for at in range(1, len(parts))
            if parts[at].extent != parts[at - 1].extent
        ]
        if not cuts:
            return ()
        *_, at = max(cuts)
        return Block(parts[:at]), Block(parts[at:])


def plan(points: Mapping[str, ModbusAddress], settings: ModbusSettings) -> list[Block]:
    parts = [Part(address.reach, name, address) for name, address in points.items()]
    parts += [Part(at.status.extent, name, at.status) for name, at in points.items() if at.status]
    parts.sort(key=lambda part: part.extent)
    runs: list[list[Part]] = []
    end = 0
    for extent, alike in groupby(parts, key=lambda part: part.extent):
        if not runs or not _can_join(runs[-1][0].extent, end, extent, settings):
            runs.append([])
            end = 0
        runs[-1] += alike
        end = max(end, extent.end)
    return [Block(run) for run in runs]


def _can_join(first: Request, end: int, extent: Request, settings: ModbusSettings) -> bool:
    cap = settings.max_bits if extent.table.holds_bits else settings.max_registers
    return (
        not settings.one_request_per_point
        and extent.table == first.table
        and extent.start - end <= settings.max_gap
        and extent.end - first.start <= cap
    )


def heed_statuses(readings: Iterable[Reading]) -> list[Reading]:
    """One reading a point, out of its value's and its status's: a bad one if there is one."""
    chosen: dict[str, Reading] = {}
    for reading in readings:
        other = chosen.get(reading.point)
        if other is None or reading.quality or (other.value is None and not other.quality):
            chosen[reading.point] = reading
    return list(chosen.values())


def _is_plain(address: ModbusAddress) -> bool:
    return address.bit is None and not (
        address.extent.table.holds_bits or address.bad_values or address.overflow
    )


def _pattern_reader(place: Place, start: int) -> Callable[[bytes], int]:
    extent, order = place.extent, place.order
    if extent.table.holds_bits:
        byte, bit = divmod(extent.start - start, 8)
        return lambda data: data[byte] >> bit & 1
    own = slice(2 * (extent.start - start), 2 * (extent.end - start))
    return lambda data: words.pattern_of(data[own], order)


def _value_reader(point: str, address: ModbusAddress, start: int) -> Callable[[bytes], Reading]:
    read_low, read_high = _pattern_reader(address, start), _pattern_reader(address.overflow or address, start)
    bad, bit, kind, overflow = address.bad_patterns, address.bit, address.type, address.overflow

    def read(data: bytes) -> Reading:
        pattern = read_low(data)
        if pattern in bad:
            return Reading(point, None, Quality.SENSOR_FAULT, pattern & _CODE_BITS)
        value = words.number_of(pattern, kind) if bit is None else pattern >> bit & 1
        if overflow:
            if (high := read_high(data)) in bad and overflow.type == kind and high:
                return Reading(point, None, Quality.SENSOR_FAULT, high & _CODE_BITS)
            value += words.number_of(high, overflow.type) * overflow.factor
        return Reading(point, value) if math.isfinite(value) else Reading(point, None, Quality.NOT_A_NUMBER)

    return read


def _status_reader(point: str, status: Status, start: int) -> Callable[[bytes], Reading]:
    read_pattern = _pattern_reader(status, start)
    ok, mask, bad_bits = status.ok_patterns, status.mask or -1, status.bad_bits or 0

    def read(data: bytes) -> Reading:
        pattern = read_pattern(data)
        if pattern & bad_bits or (ok and pattern & mask not in ok):
            return Reading(point, None, Quality.SENSOR_FAULT, pattern & _CODE_BITS)
        return Reading(point, None)

    return read
