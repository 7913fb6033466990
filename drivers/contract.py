"""What a driver is. It can only read: the contract has no way to write to a device."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, Generic, Self, TypeVar

from pydantic import BaseModel, ConfigDict


class Quality(IntEnum):
    """Whether a reading can be used, and if not, why. The numbers are stored, so they never change."""

    GOOD = 0
    NO_RESPONSE = 1  # the device did not answer, or its answer made no sense
    REFUSED = 2  # it answered that it has no such register or node
    SENSOR_FAULT = 3  # a sentinel value, or a status that says so
    UNCERTAIN = 4  # the device itself doubts the value
    NOT_A_NUMBER = 5
    OUT_OF_RANGE = 6  # outside the point's `valid`
    INCONSISTENT = 7  # two limit switches that agree on neither position
    BAD = 8  # marked bad in an imported file
    DOUBTFUL_CLOCK = 9  # the value may be right, but its time is not


@dataclass(slots=True)
class Reading:
    """One point's value as the device gave it, before the point's `scale` and `offset`."""

    point: str
    value: float | None
    quality: Quality = Quality.GOOD
    code: int = 0  # the protocol's own status or exception code, 32 bits at most
    source_time: float | None = None  # the device's own timestamp, in Unix seconds
    age: float = 0.0  # seconds since it arrived, for a change that a device sent between two polls


class DeviceError(Exception):
    """The whole device failed. The message is shown to an operator, so it should name the cure."""


class Settings(BaseModel):
    """A driver's own keys under `[devices.NAME]`.

    A `Path` field is taken from the folder of plant.toml. A `SecretStr` field is kept out of logs and
    the record, and can also be given as `KEY_file`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)


class Address(BaseModel):
    """A driver's own keys under `[points.NAME]`: where on the device the value is."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @property
    def span(self) -> float | None:
        """The raw count at which this value wraps to zero, where its type settles that."""
        return None

    def resolution(self, raw: float) -> float | None:
        """The smallest step that the device can add to `raw`, where that grows with it, as a float's does."""
        return None

    @classmethod
    def conflicts(cls, points: Mapping[str, Self]) -> Mapping[str, str]:
        """Faults that show only among one device's points, such as an overlap: a message for each point."""
        return {}


SettingsT = TypeVar("SettingsT", bound=Settings)
AddressT = TypeVar("AddressT", bound=Address)


class Driver(ABC, Generic[SettingsT, AddressT]):
    """One device. The poller owns scheduling, deadlines and back-off.

    It calls `connect`, then `read` at each interval. When either raises or overruns its deadline, every
    point gets a bad reading, `close` is called, and later `connect` again. Calls never overlap, can be
    cancelled at any `await`, and must not block: run blocking code through `asyncio.to_thread`.
    """

    settings_model: ClassVar[type[Settings]]
    address_model: ClassVar[type[Address]]

    def __init__(self, settings: SettingsT, points: Mapping[str, AddressT], timeout: float) -> None:
        self.settings = settings
        self.points = points
        self.timeout = timeout  # seconds to wait for one answer

    @property
    def deadline(self) -> float:
        """Seconds after which a `connect` or `read` counts as hung. Override it if one takes many answers."""
        return 2 * self.timeout

    @abstractmethod
    async def connect(self) -> None: ...

    @abstractmethod
    async def read(self) -> Sequence[Reading]:
        """At least one reading for each point, oldest first. A fault of one point is a bad reading."""

    @abstractmethod
    async def close(self) -> None:
        """Release everything. Safe to call at any time, connected or not."""
