"""A Modbus TCP server from which a PLC can read the alarms. It answers the four reads, and nothing else."""

import asyncio

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsResponse, ReadDiscreteInputsResponse
from pymodbus.pdu.register_message import ReadHoldingRegistersResponse, ReadInputRegistersResponse
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from pressledger.service.acquisition.live import Live
from pressledger.service.alarms.board import board_of, samples_of
from pressledger.service.errors import PressledgerError
from pressledger.service.overview import registers, views
from pressledger.service.plant.alarms import ModbusServer, host_and_port

_BITS = {1: ReadCoilsResponse, 2: ReadDiscreteInputsResponse}
_REGISTERS = {3: ReadHoldingRegistersResponse, 4: ReadInputRegistersResponse}


class _Answer(ExceptionResponse):
    """Takes a request's place, so that pymodbus never carries out a write or a diagnostic."""

    def __init__(self, request: ModbusPDU, response: ModbusPDU) -> None:
        super().__init__(request.function_code, device_id=request.dev_id, transaction=request.transaction_id)
        self._response = response

    async def datastore_update(self, context: object, device_id: int) -> ModbusPDU:
        return self._response


class _Tables:
    """Made when they are asked for, and at most once for each time that the alarms are judged."""

    def __init__(self, live: Live, settings: ModbusServer) -> None:
        self._live, self._board, self._settings, self._plant = live, board_of(live), settings, live.plant
        self._made_for: float | None = None
        self._bits: list[bool] = []
        self._registers: list[int] = []

    def intercept(self, sending: bool, pdu: ModbusPDU) -> ModbusPDU:
        return pdu if sending else _Answer(pdu, self._response(pdu))

    def _response(self, request: ModbusPDU) -> ModbusPDU:
        function, wanted = request.function_code, slice(request.address, request.address + request.count)
        if function not in _BITS and function not in _REGISTERS:
            return ExceptionResponse(function, ExcCodes.ILLEGAL_FUNCTION)
        if not 1 <= request.count <= (2_000 if function in _BITS else 125):
            return ExceptionResponse(function, ExcCodes.ILLEGAL_VALUE)
        if wanted.stop > registers.SIZE:
            return ExceptionResponse(function, ExcCodes.ILLEGAL_ADDRESS)
        if self._board.evaluated is None:  # zeros would say that all is well
            return ExceptionResponse(function, ExcCodes.DEVICE_BUSY)
        self._make()
        if function in _BITS:
            return _BITS[function](bits=self._bits[wanted])
        return _REGISTERS[function](registers=self._registers[wanted])

    def _make(self) -> None:
        live, board = self._live, self._board
        if board.evaluated != self._made_for:
            self._made_for = board.evaluated
            monitors = views.monitors(self._plant, board.averages, samples_of(live), live.clock.now())
            self._bits = registers.bits(self._settings, board.alarms, board.beats)
            self._registers = registers.registers(self._settings, board.alarms, monitors, board.beats)


async def serve(live: Live, settings: ModbusServer) -> None:
    unused = SimDevice(0, SimData(0))  # pymodbus wants a device of its own
    address, tables = host_and_port(settings.listen), _Tables(live, settings)
    server = ModbusTcpServer(unused, address=address, trace_pdu=tables.intercept)
    try:
        if not await server.listen():
            raise PressledgerError(
                f"alarms.modbus.listen: cannot listen on {settings.listen}; the port is taken or under 1024, "
                "or the address is not this box's"
            )
        await asyncio.Event().wait()
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]
