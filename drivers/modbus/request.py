"""The four read requests. There is no way to build any other."""

import struct
from enum import IntEnum
from typing import NamedTuple

# The protocol's limits for one request.
MAX_REGISTERS = 125
MAX_BITS = 2000
ADDRESSES = 65536


class Table(IntEnum):
    """A device's four tables, by the function code that reads each."""

    COIL = 1
    DISCRETE = 2
    HOLDING = 3
    INPUT = 4

    @property
    def key(self) -> str:
        return self.name.lower()

    @property
    def holds_bits(self) -> bool:
        return self <= Table.DISCRETE


class Request(NamedTuple):
    table: Table
    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size

    @property
    def reply_bytes(self) -> int:
        return (self.size + 7) // 8 if self.table.holds_bits else 2 * self.size

    def encode(self) -> bytes:
        return struct.pack(">BHH", *self)

    def is_answered_by(self, reply: bytes) -> bool:
        """Whether it is an exception to this function, or exactly the amount of data asked for."""
        if reply[0] == self.table | 0x80:
            return len(reply) == 2
        return reply[0] == self.table and len(reply) - 2 == self.reply_bytes == reply[1]

    def __str__(self) -> str:
        return f"{self.table.key} {self.start}" + (f"-{self.end - 1}" if self.size > 1 else "")


class RefusedError(Exception):
    """The unit is alive, and answered a request with an exception code."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}")
        self.code = code
