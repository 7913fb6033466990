"""For commissioning: every way to read a few registers, and which of them gives a known number."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import get_args

from pressledger.drivers.modbus import words
from pressledger.drivers.modbus.client import Client
from pressledger.drivers.modbus.request import ADDRESSES, RefusedError, Request, Table
from pressledger.drivers.modbus.words import Order, ValueType

# Commonest first. A small value is likelier to go below zero, and a wide one to be a count.
TYPES: tuple[ValueType, ...] = (
    "float32", "int16", "uint16", "uint32", "int32", "uint48", "float64", "uint64", "int64",
    "bcd16", "bcd32", "bcd48", "bcd64",
)  # fmt: skip
ORDERS: tuple[Order, ...] = get_args(Order)
WIDEST = 4  # registers in the longest type

DRIFT = 0.005  # how far a live value may have moved since someone read the display
_SCALES = (1, 0.1, 0.01, 0.001, 0.0001, 0.00001, 0.000001, 10, 100, 1000)


@dataclass(frozen=True)
class Window:
    """What a stretch of one table holds, by wire address. An address is in one of the two mappings."""

    table: Table
    values: Mapping[int, int]
    refusals: Mapping[int, int]  # exception codes


@dataclass(frozen=True)
class Interpretation:
    table: Table
    address: int
    type: ValueType
    order: Order
    raw: float


@dataclass(frozen=True)
class Match:
    way: Interpretation
    scale: float
    exact: bool  # to the display's last digit
    sent_in: str | None  # degF or degC, when that is not what the display shows

    @property
    def value(self) -> float:
        return self.way.raw * self.scale


async def read_window(client: Client, table: Table, address: int, count: int) -> Window:
    """`count` addresses and one on either side, since manuals disagree on where counting starts."""
    span = range(max(address - 1, 0), min(address + count + 1, ADDRESSES))
    # Some devices refuse a read that crosses a gap, and some a read of part of a value.
    pieces = [
        Request(table, start, size) for size in (4, 2, 3, 1) for start in span if start + size <= span.stop
    ]
    values: dict[int, int] = {}
    codes: dict[int, int] = {}
    for request in (Request(table, span.start, len(span)), *pieces):
        covered = range(request.start, request.end)
        if any(at not in values for at in covered):
            try:
                values.update(zip(covered, _unpack(request, await client.read(request)), strict=True))
            except RefusedError as refusal:
                codes.update(dict.fromkeys(covered, refusal.code))
    return Window(table, values, {at: code for at, code in codes.items() if at not in values})


def _unpack(request: Request, data: bytes) -> list[int]:
    if request.table.holds_bits:
        return [data[at // 8] >> at % 8 & 1 for at in range(request.size)]
    return [int.from_bytes(data[at : at + 2]) for at in range(0, len(data), 2)]


def interpretations(window: Window, address: int) -> Iterator[Interpretation]:
    for kind in () if window.table.holds_bits else TYPES:
        covered = range(address, address + words.registers_in(kind))
        if all(at in window.values for at in covered):
            data = b"".join(window.values[at].to_bytes(2) for at in covered)
            for order in ORDERS if len(covered) > 1 else ("ABCD", "BADC"):
                raw = words.number_of(words.pattern_of(data, order), kind)
                yield Interpretation(window.table, address, kind, order, raw)


def matches(window: Window, address: int, shown: float, decimals: int) -> list[Match]:
    """The ways to get a display's number from this address or one next to it, likeliest first."""
    found: dict[tuple[object, ...], Match] = {}
    for start in (address, address - 1, address + 1):
        for way in interpretations(window, start):
            if match := _match(way, shown, decimals):
                # Signed and unsigned read alike until the top bit is set: list the commoner.
                found.setdefault((start, words.bits_in(way.type), way.order, way.raw), match)
    ranked = sorted(
        found.values(),
        key=lambda match: (
            not match.exact,
            match.sent_in is not None,
            match.scale != 1 and (words.is_float(match.way.type) or match.scale != 1 / 10**decimals),
            match.way.order not in ("ABCD", "CDAB"),
        ),
    )
    return [match for match in ranked if match.exact == ranked[0].exact]


def _match(way: Interpretation, shown: float, decimals: int) -> Match | None:
    digit = 1 / 10**decimals
    # A register with far more decimals than the display would match by chance.
    scales = [scale for scale in _SCALES if scale >= (0.001 if words.is_float(way.type) else digit / 1001)]
    for sent_in, factor, offset in ((None, 1, 0), ("degF", 1 / 1.8, -32 / 1.8), ("degC", 1.8, 32)):
        for scale in scales if sent_in is None else (1, 0.1):
            error = abs(way.raw * scale * factor + offset - shown)
            rounding = words.float_step(way.raw, way.type) * scale if words.is_float(way.type) else 0
            exact = math.isfinite(error) and error <= 0.51 * digit + rounding
            if (exact or error <= DRIFT * abs(shown)) and abs(way.raw) > 1e-9:
                return Match(way, scale, exact, sent_in)
    return None
