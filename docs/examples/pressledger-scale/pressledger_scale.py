"""A drum scale on a serial line. Asked `SI`, it answers with a line such as `S S   182.45 kg`."""

import asyncio
import re

import serial

from pressledger.drivers import Address, DeviceError, Driver, Quality, Reading, Settings

WEIGHT = re.compile(rb"S ([SD]) +(-?\d+(?:\.\d+)?) (\w+)\r\n")


class ScaleSettings(Settings):
    port: str
    baud: int = 9600


class ScaleAddress(Address):
    shows: str = "kg"  # anyone can change the unit at the keypad


class ScaleDriver(Driver[ScaleSettings, ScaleAddress]):
    settings_model = ScaleSettings
    address_model = ScaleAddress
    line: serial.Serial | None = None

    async def connect(self) -> None:
        port, baud = self.settings.port, self.settings.baud
        self.line = await asyncio.to_thread(serial.Serial, port, baud, timeout=0, exclusive=True)

    async def read(self) -> list[Reading]:
        assert self.line
        self.line.reset_input_buffer()  # a late answer is not this one
        self.line.write(b"SI\r\n")
        answer = b""
        try:
            async with asyncio.timeout(self.timeout):
                while not answer.endswith(b"\n"):
                    await asyncio.sleep(0.01)
                    answer += self.line.read(100)
        except TimeoutError:
            raise DeviceError(f"no answer on {self.settings.port}; check the cable and baud") from None
        return [weigh(point, address, answer) for point, address in self.points.items()]

    async def close(self) -> None:
        if self.line:
            self.line.close()


def weigh(point: str, address: ScaleAddress, answer: bytes) -> Reading:
    match = WEIGHT.fullmatch(answer)
    if not match or match[3].decode() != address.shows:  # overloaded, garbled, or in another unit
        return Reading(point, None, Quality.SENSOR_FAULT)
    if match[1] == b"D":  # still swinging
        return Reading(point, None, Quality.UNCERTAIN)
    return Reading(point, float(match[2]))
