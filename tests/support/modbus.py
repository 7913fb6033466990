"""A small Modbus server that misbehaves to order. It shares no code with the driver or with pymodbus."""

import os
import pty
import select
import socket
import struct
import threading
import tty
from collections import namedtuple
from contextlib import suppress

from pressledger.drivers.modbus import ModbusDriver

COIL, DISCRETE, HOLDING, INPUT = 1, 2, 3, 4
FRAMINGS = ["tcp", "rtu+tcp", "rtu"]

Asked = namedtuple("Asked", "unit function start size transaction")


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


def device(server, points, timeout=5, **settings):
    """A driver for the server, from keys as plant.toml has them."""
    addresses = {name: ModbusDriver.address_model.model_validate(keys) for name, keys in points.items()}
    return ModbusDriver(ModbusDriver.settings_model(url=server.url, **settings), addresses, timeout)


async def poll(driver):
    """Each point's value, or its quality and code. As the poller does, it closes a driver that fails."""
    try:
        await driver.connect()
        readings = await driver.read()
    except BaseException:
        await driver.close()
        raise
    assert sorted(reading.point for reading in readings) == sorted(driver.points)
    return {it.point: (it.quality, it.code) if it.quality else it.value for it in readings}


async def poll_once(server, points, **settings):
    driver = device(server, points, **settings)
    try:
        return await poll(driver)
    finally:
        await driver.close()


class ModbusServer:
    """Set `script` to a function that is given each request, and calls `answer`, `send` or neither."""

    def __init__(self, framing="tcp"):
        self.framing = framing
        self.memory = {}
        self.requests = []
        self.received = bytearray()
        self.connections = 0
        self.script = self.answer
        self._peers = {}  # descriptor: bytes not yet parsed
        self._stop_reader, self._stop_writer = os.pipe()
        self._listener = self._port = self._peer = None
        if framing == "rtu":
            own_end, self._port = pty.openpty()
            tty.setraw(self._port)
            self._peers[own_end] = b""
            self.url = f"rtu://{os.ttyname(self._port)}?baud=115200&parity=N"
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.url = f"{framing}://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        os.write(self._stop_writer, b"x")
        self._thread.join()
        for descriptor in (*self._peers, self._stop_reader, self._stop_writer, self._port):
            if descriptor is not None:
                os.close(descriptor)
        if self._listener:
            self._listener.close()

    @property
    def open_connections(self):
        return len(self._peers)

    @property
    def reads(self):
        return [(asked.start, asked.size) for asked in self.requests]

    def put(self, start, values, table=HOLDING, unit=1):
        """Words, bits, or words in hex such as "44BD 1000"."""
        values = [int(word, 16) for word in values.split()] if isinstance(values, str) else values
        self.memory.update({(unit, table, start + at): value for at, value in enumerate(values)})

    def reply_to(self, asked):
        values = [self.memory.get((asked.unit, asked.function, asked.start + at)) for at in range(asked.size)]
        if None in values:
            return bytes([asked.function | 0x80, 2])
        if asked.function in (COIL, DISCRETE):
            data = sum(bit << at for at, bit in enumerate(values)).to_bytes((asked.size + 7) // 8, "little")
        else:
            data = struct.pack(f">{asked.size}H", *values)
        return bytes([asked.function, len(data)]) + data

    def frame(self, asked, reply):
        body = bytes([asked.unit]) + reply
        if self.framing == "tcp":
            return struct.pack(">HHH", asked.transaction, 0, len(body)) + body
        return body + crc(body)

    def answer(self, asked, reply=None):
        self.send(self.frame(asked, reply or self.reply_to(asked)))

    def refuse(self, asked, code):
        self.answer(asked, bytes([asked.function | 0x80, code]))

    def send(self, data):
        """To whoever asked last, as a serial gateway does."""
        with suppress(OSError):
            os.write(self._peer, data)

    def hang_up(self):
        del self._peers[self._peer]
        os.close(self._peer)

    def _serve(self):
        while True:
            watched = [self._stop_reader, *self._peers, *([self._listener] if self._listener else [])]
            ready = select.select(watched, [], [])[0][0]
            if ready == self._stop_reader:
                return
            if ready is self._listener:
                peer = ready.accept()[0]
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._peers[peer.detach()] = b""
                self.connections += 1
            else:
                self._receive(ready)

    def _receive(self, peer):
        self._peer, data = peer, b""
        with suppress(OSError):
            data = os.read(peer, 4096)
        if not data:
            return self.hang_up()
        self.received += data
        self._peers[peer] += data
        size = 12 if self.framing == "tcp" else 8
        while len(self._peers.get(peer, b"")) >= size:
            frame, self._peers[peer] = self._peers[peer][:size], self._peers[peer][size:]
            if self.framing == "tcp":
                asked = Asked(*struct.unpack(">BBHH", frame[6:]), int.from_bytes(frame[:2]))
            else:
                assert frame[6:] == crc(frame[:6])
                asked = Asked(*struct.unpack(">BBHH", frame[:6]), 0)
            self.requests.append(asked)
            self.script(asked)
        return None
