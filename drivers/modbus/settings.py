"""The keys of a Modbus device."""

import re
from typing import Annotated, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from pressledger.drivers.contract import Settings
from pressledger.drivers.modbus.endpoint import Endpoint, parse_url
from pressledger.drivers.modbus.request import MAX_BITS, MAX_REGISTERS


def seconds(text: object) -> float:
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(ms|s)\s*", text) if isinstance(text, str) else None
    if not match:
        raise ValueError('not a length of time; write it like "50 ms" or "1 s"')
    length = float(match[1]) / (1000 if match[2] == "ms" else 1)
    if length > 60:
        raise ValueError('too long; give "60 s" at most')
    return length


def _pause(text: object) -> object:
    seconds(text)
    return text


def _url(text: str) -> str:
    parse_url(text)
    return text


Pause: TypeAlias = Annotated[str, BeforeValidator(_pause)]


class ModbusSettings(Settings):
    """A Modbus device. Devices with the same `url` share one connection."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    url: Annotated[str, AfterValidator(_url)]
    """`tcp://HOST:502`, `rtu+tcp://HOST:PORT` or `rtu:///dev/ttyUSB0?baud=19200&parity=E&stop_bits=1`."""
    unit_id: int = Field(default=1, ge=0, le=255)
    """The unit (slave) address."""
    max_registers: int = Field(default=MAX_REGISTERS, ge=1, le=MAX_REGISTERS)
    """The most registers in one request. A single value is never cut to fit."""
    max_bits: int = Field(default=MAX_BITS, ge=1, le=MAX_BITS)
    """The most coils or discrete inputs in one request."""
    max_gap: int = Field(default=8, ge=0, le=MAX_BITS)
    """The most unused addresses that are read to join two points in one request."""
    one_request_per_point: bool = False
    """Never join points."""
    pause_after_connect: Pause = "0 s"
    """A wait between opening the connection and the first request."""
    pause_between_requests: Pause = "0 s"
    """Silence on the connection before and after each of this device's requests."""
    close_after_poll: bool = False
    """Close the connection between polls, for a device that takes few clients."""
    busy_retries: int = Field(default=0, ge=0, le=10)
    """How many times to ask again when the device answers that it is busy."""
    busy_pause: Pause = "100 ms"
    """The wait before asking a busy device again."""

    @property
    def endpoint(self) -> Endpoint:
        return parse_url(self.url)

    @model_validator(mode="after")
    def _is_not_a_broadcast(self) -> Self:
        if self.unit_id == 0 and self.endpoint.rtu:
            raise ValueError("unit_id 0 is a broadcast, which no RTU unit answers; give the unit's address")
        return self
