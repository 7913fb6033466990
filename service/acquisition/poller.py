"""One poller for every driver, on the monotonic clock."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass

from pressledger.service.acquisition.device import DeviceHealth, DevicePoller, Sink
from pressledger.service.acquisition.latest import Latest
from pressledger.service.acquisition.plan import DevicePlan
from pressledger.service.clock import Clock
from pressledger.service.plant.model import Plant

_WIDEST_STAGGER = 5.0  # seconds; a slow device should not wait minutes for its first poll
_NARROWEST_STAGGER = 0.25
_LARGEST_GROUP = 20
_STALLED_AFTER = 10.0  # seconds past a poll's time


@dataclass(frozen=True, slots=True)
class _Running:
    device: DevicePoller
    task: asyncio.Task[None]


class Poller:
    def __init__(self, sink: Sink, clock: Clock) -> None:
        self.latest = Latest()
        self.health: Mapping[str, DeviceHealth] = {}
        self._sink = sink
        self._clock = clock
        self._running: dict[str, _Running] = {}
        self._closing: dict[str, asyncio.Task[None]] = {}

    def apply(self, plant: Plant, plans: Mapping[str, DevicePlan]) -> None:
        """Starts polling, or follows a new configuration. An unchanged device does not miss a beat."""
        for name, running in list(self._running.items()):
            old, new = running.device.plan, plans.get(name)
            if new and (new.binding, new.interval) == (old.binding, old.interval):
                running.device.plan = new
            else:
                self._retire(name)
        polled = (name for name, point in plant.points.items() if point.device or point.open)
        self.latest.keep_only({plant.series(name) for name in polled})
        self.health = {name: self.health.get(name) or DeviceHealth(self._clock.now()) for name in plans}
        for place, (name, plan) in enumerate(plans.items()):
            if name not in self._running:
                health = self.health[name]
                device = DevicePoller(name, plan, health, self.latest, self._sink, self._clock)
                delay = _stagger(plan.interval, place, len(plans))
                task = asyncio.create_task(self._poll(name, device, delay), name=f"poll {name}")
                self._running[name] = _Running(device, task)

    def stalled(self) -> list[str]:
        """Devices that are not being polled. One that is down still is."""
        now = self._clock.monotonic()
        return [
            name
            for name, running in self._running.items()
            if running.task.done() or now > running.device.due + _STALLED_AFTER
        ]

    def stop(self) -> None:
        """No reading is logged after this."""
        for name in list(self._running):
            self._retire(name)

    async def closed(self) -> None:
        if self._closing:
            await asyncio.wait(self._closing.values())

    async def _poll(self, name: str, device: DevicePoller, delay: float) -> None:
        if name in self._closing:  # many devices take only one connection
            await asyncio.wait([self._closing[name]])
        await device.run(delay)

    def _retire(self, name: str) -> None:
        running = self._running.pop(name)
        running.task.cancel()
        self._closing[name] = running.device.close()


def _stagger(interval: float, place: int, devices: int) -> float:
    """Seconds to a device's first poll. A waking costs more than a poll, so devices go in groups."""
    width = min(interval, _WIDEST_STAGGER)
    groups = min(devices, max(int(width / _NARROWEST_STAGGER), math.ceil(devices / _LARGEST_GROUP)))
    return width * (place % groups) / groups
