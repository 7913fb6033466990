"""Numbers as devices lay them out in 16-bit registers."""

import math
import struct
from array import array
from typing import Literal, TypeAlias

ValueType: TypeAlias = Literal[
    "int16", "uint16", "int32", "uint32", "uint48", "int64", "uint64", "float32", "float64",
    "bcd16", "bcd32", "bcd48", "bcd64",
]  # fmt: skip
Order: TypeAlias = Literal["ABCD", "CDAB", "BADC", "DCBA"]

# Every order is big- or little-endian, either as sent or once each register's two bytes are swapped.
SWAPPED = ("CDAB", "BADC")
_LITTLE_ENDIAN = ("CDAB", "DCBA")
_STRUCT_CODES = {
    "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q",
    "float32": "f", "float64": "d",
}  # fmt: skip


def bits_in(kind: ValueType) -> int:
    return int(kind[-2:])


def registers_in(kind: ValueType) -> int:
    return bits_in(kind) // 16


def is_float(kind: ValueType) -> bool:
    return kind.startswith("float")


def is_bcd(kind: ValueType) -> bool:
    return kind.startswith("bcd")


def span_of(kind: ValueType) -> int | None:
    if is_float(kind):
        return None
    span: int = 10 ** (bits_in(kind) // 4) if is_bcd(kind) else 2 ** bits_in(kind)
    return span


def swap_bytes(data: bytes) -> bytes:
    registers = array("H", data)
    registers.byteswap()
    return registers.tobytes()


def layout(kind: ValueType, order: Order) -> struct.Struct | None:
    """Reads the type in one step, from swapped bytes if the order is in SWAPPED. Not every type has one."""
    code = _STRUCT_CODES.get(kind)
    return struct.Struct(("<" if order in _LITTLE_ENDIAN else ">") + code) if code else None


def pattern_of(data: bytes, order: Order) -> int:
    """A value's bits, most significant first."""
    return int.from_bytes(
        swap_bytes(data) if order in SWAPPED else data, "little" if order in _LITTLE_ENDIAN else "big"
    )


def number_of(pattern: int, kind: ValueType) -> float:
    """NaN for BCD with a digit over 9."""
    if is_bcd(kind):
        digits = f"{pattern:x}"
        return int(digits) if digits.isdecimal() else math.nan
    data = pattern.to_bytes(bits_in(kind) // 8)
    if is_float(kind):
        number: float = struct.unpack(">" + _STRUCT_CODES[kind], data)[0]
        return number
    return int.from_bytes(data, signed=kind.startswith("int"))


def patterns_for(written: float, kind: ValueType) -> set[int]:
    """The bits that a number in a manual can mean: 0x8000 and -32768 alike, or -9999 as a float."""
    bits = bits_in(kind)
    patterns = set()
    if is_float(kind):
        if abs(written) < (3.4028235e38 if bits == 32 else 1e308):
            patterns.add(int.from_bytes(struct.pack(">" + _STRUCT_CODES[kind], written)))
        if isinstance(written, int) and 0 <= written < 2**bits:
            patterns.add(written)
    elif -(2 ** (bits - 1)) <= written < 2**bits and written == int(written):
        patterns.add(int(written) % 2**bits)
        if is_bcd(kind) and 0 <= written < 10 ** (bits // 4):
            patterns.add(int(str(int(written)), 16))
    return patterns


def float_step(value: float, kind: ValueType) -> float:
    """The distance from a float to the next. A float32 has 29 fewer bits of fraction than Python's."""
    return math.ulp(value) * (2**29 if kind == "float32" else 1)
