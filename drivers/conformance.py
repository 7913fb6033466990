"""Tests that every driver should pass. Subclass `DriverConformance` in pytest, and supply a `rig` fixture.

class TestScale(DriverConformance):
    @pytest.fixture
    def rig(self, scale):
        return Rig("scale", {"port": scale.port}, {"drum": {}}, scale.change, scale.mute)
"""

import asyncio
import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pressledger.drivers.contract import Driver, Quality, Reading
from pressledger.drivers.registry import find_driver

__all__ = ["DriverConformance", "Rig"]

_PATIENCE = 30  # seconds; it only ends a test that has failed
_CYCLES = 10


@dataclass(frozen=True)
class Rig:
    """A driver, and a fake device that runs in a thread or process of its own."""

    driver: str
    """The name of the driver's entry point."""
    settings: Mapping[str, Any]
    """Its keys under `[devices.NAME]`."""
    points: Mapping[str, Mapping[str, Any]]
    """Its keys under each `[points.NAME]`."""
    change: Callable[[], Mapping[str, float]]
    """Gives the device new values, and returns the raw value that each point should now have."""
    mute: Callable[[bool], None]
    """Makes the device stop answering, or answer again."""
    timeout: float = 0.5

    def build(self) -> Driver[Any, Any]:
        driver = find_driver(self.driver)
        points = {name: driver.address_model.model_validate(keys) for name, keys in self.points.items()}
        return driver(driver.settings_model.model_validate(self.settings), points, self.timeout)


class DriverConformance:
    def test_its_keys_validate_and_unknown_keys_do_not(self, rig: Rig) -> None:
        driver = rig.build()
        assert not driver.address_model.conflicts(driver.points), "the rig's own points conflict"
        assert 0 < driver.deadline < math.inf, "the deadline must be a positive number of seconds"
        tables = [
            (driver.settings_model, rig.settings),
            (driver.address_model, next(iter(rig.points.values()))),
        ]
        for model, keys in tables:
            with suppress(ValidationError):
                model.model_validate({**keys, "misspelt_key": 1})
                raise AssertionError(f"{model.__name__} accepts a key that it does not know")

    def test_it_reads_what_the_device_holds_now(self, rig: Rig) -> None:
        async def scenario(poller: _Poller) -> None:
            for _ in range(3):
                await poller.until_it_reads(rig.change())

        _run(rig, scenario)

    def test_it_can_be_closed_at_any_time_and_connect_again(self, rig: Rig) -> None:
        async def scenario(poller: _Poller) -> None:
            for _ in range(2):
                await poller.close()
                await poller.close()
                await poller.until_it_reads(rig.change())

        _run(rig, scenario)

    def test_a_silent_device_gives_no_good_readings_and_comes_back(self, rig: Rig) -> None:
        async def scenario(poller: _Poller) -> None:
            await poller.until_it_reads(rig.change())
            rig.mute(True)
            await poller.until_it_reads({})
            assert not await poller.poll(), "a good reading from a device that is silent"
            await _comes_back(rig, poller)

        _run(rig, scenario)

    def test_a_device_that_is_silent_at_the_start_is_read_later(self, rig: Rig) -> None:
        async def scenario(poller: _Poller) -> None:
            rig.change()
            rig.mute(True)
            assert not await poller.poll(), "a good reading from a device that has never answered"
            await _comes_back(rig, poller)

        _run(rig, scenario)

    def test_a_read_can_be_cancelled(self, rig: Rig) -> None:
        async def scenario(poller: _Poller) -> None:
            await poller.until_it_reads(rig.change())
            rig.mute(True)
            read = asyncio.create_task(poller.driver.read())
            await asyncio.sleep(0)
            if read.cancel():
                await asyncio.wait([read], timeout=_PATIENCE)
                assert read.cancelled(), "read() must let CancelledError through"
            await poller.close()
            await _comes_back(rig, poller)

        _run(rig, scenario)

    def test_it_does_not_block_the_event_loop_while_it_waits(self, rig: Rig) -> None:
        async def longest_stall(poller: _Poller) -> float:
            rig.mute(False)
            await poller.until_it_reads(rig.change())
            rig.mute(True)
            poll, longest = asyncio.create_task(poller.poll()), 0.0
            while not poll.done():
                began = time.monotonic()
                await asyncio.sleep(0.005)
                longest = max(longest, time.monotonic() - began)
            return longest

        async def scenario(poller: _Poller) -> None:
            # A busy machine stalls now and then; a driver that blocks does so every time.
            for _ in range(3):
                if await longest_stall(poller) < 0.8 * rig.timeout:
                    return
            raise AssertionError("it blocks every other device; run blocking calls through asyncio.to_thread")

        _run(rig, scenario)

    def test_reconnecting_leaks_no_files_or_tasks(self, rig: Rig) -> None:
        async def scenario(poller: _Poller) -> None:
            values, held = rig.change(), []
            for _ in range(1 + _CYCLES):
                await poller.until_it_reads(values)
                await poller.close()
                held.append(_open_files() + len(asyncio.all_tasks()))
            # The fake device may be a little behind in closing its own end.
            assert held[-1] - held[0] < _CYCLES, f"open files and tasks after each close(): {held}"

        _run(rig, scenario)


class _Poller:
    """Calls a driver as the service does."""

    def __init__(self, driver: Driver[Any, Any]) -> None:
        self.driver = driver
        self._connected = False
        self._error: Exception | None = None

    async def close(self) -> None:
        self._connected = False
        await asyncio.wait_for(self.driver.close(), self.driver.deadline)

    async def poll(self) -> dict[str, float]:
        """The points whose newest reading is good."""
        try:
            if not self._connected:
                await asyncio.wait_for(self.driver.connect(), self.driver.deadline)
                self._connected = True
            readings = await asyncio.wait_for(self.driver.read(), self.driver.deadline)
        except Exception as error:
            self._error = error
            await self.close()
            return {}
        _check_form(readings, set(self.driver.points))
        newest = {reading.point: reading for reading in readings}.values()
        return {it.point: it.value for it in newest if it.quality == Quality.GOOD and it.value is not None}

    async def until_it_reads(self, expected: Mapping[str, float], *, at_once: bool = False) -> None:
        """`at_once` allows failures first, but no other good value."""
        give_up = time.monotonic() + min(_PATIENCE, 20 * self.driver.timeout)
        while True:
            good = await self.poll()
            right = all(
                point in expected and math.isclose(value, expected[point], rel_tol=1e-6)
                for point, value in good.items()
            )
            if right and len(good) == len(expected):
                return
            assert (right or not at_once) and time.monotonic() < give_up, (
                f"expected good readings of {dict(expected)}, but got {good}; last error: {self._error!r}"
            )
            await asyncio.sleep(0.02)


async def _comes_back(rig: Rig, poller: _Poller) -> None:
    values = rig.change()
    rig.mute(False)
    await poller.until_it_reads(values, at_once=True)


def _open_files() -> int:
    return len(list(Path("/dev/fd").iterdir()))


def _check_form(readings: Sequence[Reading], points: set[str]) -> None:
    named = {reading.point for reading in readings}
    assert named == points, f"read() must cover exactly {sorted(points)}, but covered {sorted(named)}"
    for reading in readings:
        assert isinstance(reading.quality, Quality), f"{reading}: quality must be a Quality"
        assert 0 <= reading.code < 2**32, f"{reading}: code must fit 32 bits, unsigned"
        if reading.quality == Quality.GOOD:
            assert isinstance(reading.value, int | float) and math.isfinite(reading.value), (
                f"{reading}: a good reading needs a finite number"
            )


def _run(rig: Rig, scenario: Callable[[_Poller], Any]) -> None:
    async def session() -> None:
        poller = _Poller(rig.build())
        try:
            await scenario(poller)
        finally:
            await poller.close()

    asyncio.run(session())
