"""The model, served on loopback from a thread of its own, so that plain and async callers can both use it."""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine, Mapping
from contextlib import AsyncExitStack
from typing import Self

from pressledger.simulators.devices import DEVICES, MODBUS, Write
from pressledger.simulators.faults import FOREVER, Fault
from pressledger.simulators.link import Converse, Link
from pressledger.simulators.modbus import ModbusDevice
from pressledger.simulators.model import Model


def wall_clock() -> int:
    return time.time_ns() // 1_000_000


class Simulator:
    """A context manager. `ports` names the devices to serve, 0 meaning any free port; by default, all."""

    def __init__(
        self, model: Model, now: Callable[[], int] = wall_clock, ports: Mapping[str, int] | None = None
    ) -> None:
        self.model = model
        self.now = now
        self.ports = dict.fromkeys(DEVICES, 0) if ports is None else dict(ports)
        self.writes: list[Write] = []
        self._links: list[Link] = []
        self._serving = AsyncExitStack()
        if unknown := self.ports.keys() - DEVICES:
            raise ValueError(f"no device {min(unknown)!r}; choose from {', '.join(DEVICES)}")

    def __enter__(self) -> Self:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="simulator", daemon=True)
        self._thread.start()
        try:
            self._run(self._serve())
        except Exception:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._run(self._stop())
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def inject(
        self, kind: str, subject: str | None = None, *, value: float | None = None, lasting: int | None = None
    ) -> Fault:
        """Starts a fault now. It lasts that many milliseconds, or until it is cleared."""
        start = self.now()
        fault = Fault(kind, subject, start, FOREVER if lasting is None else start + lasting, value)
        self.schedule(fault)
        return fault

    def schedule(self, fault: Fault) -> None:
        """If the fault has begun, it is in effect when this returns."""
        self.model.faults.add(fault)
        self._run(self._follow_schedule())

    def clear(self, kind: str | None = None, subject: str | None = None) -> None:
        self.model.faults.clear(self.now(), kind, subject)
        self._run(self._follow_schedule())

    def _run(self, job: Coroutine[None, None, None]) -> None:
        asyncio.run_coroutine_threadsafe(job, self._loop).result()

    async def _serve(self) -> None:
        for device, port in self.ports.items():
            link = Link(device, self.model, self.now, await self._protocol(device))
            self.ports[device] = await self._serving.enter_async_context(link.open(port))
            self._links.append(link)

    async def _protocol(self, device: str) -> Converse:
        if device in MODBUS:
            return ModbusDevice(device, self.model, self.now, self.writes).converse
        from pressledger.simulators.opcua import opcua_device  # asyncua is slow to import

        return await self._serving.enter_async_context(opcua_device(self.model, self.now, self.writes))

    async def _follow_schedule(self) -> None:
        for link in self._links:
            await link.follow_schedule()

    async def _stop(self) -> None:
        self._links.clear()
        await self._serving.aclose()
        leftovers = asyncio.all_tasks() - {asyncio.current_task()}
        for task in leftovers:
            task.cancel()
        await asyncio.gather(*leftovers, return_exceptions=True)
