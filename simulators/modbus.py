"""A read-only Modbus TCP device. It shares no code with the driver, so the two cannot share a mistake."""

import math
import struct
from asyncio import StreamReader
from collections.abc import Callable

from pressledger.simulators.devices import MODBUS, Field, Table, Write
from pressledger.simulators.link import Send
from pressledger.simulators.model import Model

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_UNIT = 1
_READS: dict[int, Table] = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITES = (5, 6, 15, 16, 21, 22, 23)
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _NO_SUCH_UNIT = 1, 2, 3, 11
_SENSOR_GOOD, _SENSOR_OPEN = 61, 65
_NO_VALUE = 0x8000
_INTEGER_BYTES = {"int16": 2, "uint16": 2, "uint32": 4, "uint48": 6}


class ModbusDevice:
    def __init__(self, name: str, model: Model, now: Callable[[], int], writes: list[Write]) -> None:
        self._name = name
        self._model = model
        self._now = now
        self._writes = writes

    async def converse(self, reader: StreamReader, send: Send) -> None:
        while True:
            transaction, protocol, length, unit = _HEADER.unpack(await reader.readexactly(_HEADER.size))
            if protocol != 0 or not 2 <= length <= 254:
                return
            reply = self._answer(unit, await reader.readexactly(length - 1))
            await send(_HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply)

    def _answer(self, unit: int, request: bytes) -> bytes:
        function = request[0]

        def refusal(code: int) -> bytes:
            return bytes((function | 0x80, code))

        if function in _WRITES:
            self._writes.append(Write(self._name, self._now(), request.hex(" ")))
        if unit != _UNIT:
            return refusal(_NO_SUCH_UNIT)
        if function not in _READS:
            return refusal(_ILLEGAL_FUNCTION)
        bits = function <= 2
        first, count = int.from_bytes(request[1:3]), int.from_bytes(request[3:])
        if len(request) != 5 or not 1 <= count <= (2000 if bits else 125):
            return refusal(_ILLEGAL_VALUE)
        table = self._table(_READS[function])
        try:
            cells = [table[address] for address in range(first, first + count)]
        except KeyError:
            return refusal(_ILLEGAL_ADDRESS)
        if bits:
            data = sum(cell << place for place, cell in enumerate(cells)).to_bytes((count + 7) // 8, "little")
        else:
            data = struct.pack(f">{count}H", *cells)
        return bytes((function, len(data))) + data

    def _table(self, table: Table) -> dict[int, int]:
        at = self._now()
        cells: dict[int, int] = {}
        for field in MODBUS[self._name]:
            if field.table != table:
                continue
            value = self._model.value(field.point, at)
            if field.status is not None:
                cells[field.status] = _SENSOR_OPEN if math.isnan(value) else _SENSOR_GOOD
                if math.isnan(value):
                    value = 1515.0  # believable, so that only the status gives the fault away
            for address, word in enumerate(_words(field, value), field.address):
                cells[address] = cells.get(address, 0) | word
        return cells


def _words(field: Field, value: float) -> list[int]:
    if field.type == "bit":
        return [int(value) << field.bit]
    if field.type not in _INTEGER_BYTES:
        data = struct.pack(">f" if field.type == "float32" else ">d", value)
    elif math.isnan(value):
        return [_NO_VALUE]
    else:
        data = round(value / field.scale).to_bytes(_INTEGER_BYTES[field.type], signed=field.type == "int16")
    byte_order = "<" if field.order in ("BADC", "DCBA") else ">"
    words = list(struct.unpack(f"{byte_order}{len(data) // 2}H", data))
    return words[::-1] if field.order in ("CDAB", "DCBA") else words
