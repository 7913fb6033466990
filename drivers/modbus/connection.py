"""One open socket or serial port, carrying frames.

pymodbus supplies the framing and the serial transport. Its client is not used: that holds the connection
while it waits for a dead unit, and takes a late or short reply for an answer.
"""

import asyncio
import errno
import logging
import os
import termios
from collections.abc import Callable

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.transport.serialtransport import SerialTransport

from pressledger.drivers.contract import DeviceError
from pressledger.drivers.modbus.endpoint import Endpoint, SerialPort, Socket
from pressledger.drivers.modbus.request import Request

# It would log every garbled frame. An outage is one line, from the poller.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_LONGEST_RTU_FRAME = 256
_SERIAL_CURES = {
    errno.ENOENT: "check the path, and that the adapter is plugged in",
    errno.EACCES: "add this user to the dialout group",
    errno.EAGAIN: "another program has it open; stop that first",
}


class Connection(asyncio.Protocol):
    def __init__(
        self, endpoint: Endpoint, on_reply: Callable[[int, int, bytes], None], on_loss: Callable[[], None]
    ) -> None:
        """`on_reply` gets a reply's unit, its transaction id (0 in RTU), and its function code and data."""
        self._endpoint = endpoint
        self._on_reply = on_reply
        self._on_loss = on_loss
        self._framer = (FramerRTU if endpoint.rtu else FramerSocket)(DecodePDU(is_server=False))
        self._transport: asyncio.WriteTransport | None = None
        self._received = b""
        self._sent = b""

    async def open(self, timeout: float) -> None:
        if isinstance(self._endpoint, Socket):
            await self._open_socket(self._endpoint, timeout)
        else:
            await self._open_port(self._endpoint)

    async def _open_socket(self, socket: Socket, timeout: float) -> None:
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(timeout):
                self._transport, _ = await loop.create_connection(lambda: self, socket.host, socket.port)
        except OSError as error:
            raise DeviceError(
                f"cannot connect to {socket} ({_reason(error)}); check the url, the cable and the power"
            ) from None

    async def _open_port(self, port: SerialPort) -> None:
        loop = asyncio.get_running_loop()
        try:
            transport = await asyncio.to_thread(
                SerialTransport, loop, self, port.path, port.baud, 8, port.parity, port.stop_bits, 0
            )
        except (OSError, ValueError, termios.error) as error:
            cure = _SERIAL_CURES.get(getattr(error, "errno", 0), "check the port, its baud and its parity")
            raise DeviceError(f"cannot open {port} ({_reason(error)}); {cure}") from None
        transport.setup()
        self._transport = transport

    def send(self, unit_id: int, transaction: int, request: Request) -> None:
        if self._transport:
            self._sent = self._framer.encode(request.encode(), unit_id, transaction)
            self._transport.write(self._sent)

    def close(self) -> None:
        if transport := self._transport:
            self._transport = None
            transport.abort()
            self._on_loss()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._transport:
            self._transport = None
            self._on_loss()

    def data_received(self, data: bytes) -> None:
        self._received += data
        take = self._take_rtu_frame if self._endpoint.rtu else self._take_tcp_frame
        while self._received and take():
            pass

    def _take_tcp_frame(self) -> bool:
        used, unit_id, transaction, reply = self._framer.decode(self._received)
        self._received = self._received[used:]
        if reply:
            self._on_reply(unit_id, transaction, reply)
        return used > 0

    def _take_rtu_frame(self) -> bool:
        """Tries every offset. pymodbus's own search drops a good frame that follows noise or an echo."""
        received = self._received
        for start in range(len(received) - 4):
            function = received[start + 1]
            end = start + 5 + (0 if function & 0x80 else received[start + 2])
            if not 1 <= function & 0x7F <= 4 or end > len(received):
                continue
            frame = received[start:end]
            if FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
                self._received = received[end:]
                if frame != self._sent:  # two-wire adapters hear themselves
                    self._on_reply(frame[0], 0, frame[1:-2])
                return True
        self._received = received[-_LONGEST_RTU_FRAME:]
        return False


def _reason(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number and number > 0:
        return os.strerror(number).lower()
    return str(getattr(error, "strerror", None) or error) or "no answer"
