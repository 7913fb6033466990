"""One poller for every driver, on the monotonic clock."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from pressledger.service.acquisition.device import DeviceHealth, DevicePoller, Sink, interval_of
from pressledger.service.acquisition.latest import Latest
from pressledger.service.clock import Clock
from pressledger.service.plant.drivers import Binding, bind
from pressledger.service.plant.model import Plant

_WIDEST_STAGGER = 5.0  # seconds; a slow device should not wait minutes for its first poll
_STALLED_AFTER = 10.0  # seconds past a poll's time


def bind_devices(plant: Plant) -> dict[str, Binding]:
    """Of those that have points. It blocks, since it imports their protocols' libraries."""
    in_use = {point.device for point in plant.points.values()}
    bindings = {name: bind(plant, name) for name in plant.devices if name in in_use}
    for binding in {binding.driver: binding for binding in bindings.values()}.values():
        # A driver's first construction imports its library, which on the event loop would hold up every
        # poll for a second. If it fails, the device's first poll will say so.
        with suppress(Exception, SystemExit):
            binding.build()
    return bindings


@dataclass(frozen=True, slots=True)
class _Running:
    connection: tuple[Binding, float]  # with the interval: all that cannot change without starting again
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

    def apply(self, plant: Plant, bindings: Mapping[str, Binding]) -> None:
        """Starts polling, or follows a new configuration. An unchanged device does not miss a beat."""
        connections = {name: (binding, interval_of(plant, name)) for name, binding in bindings.items()}
        for name, running in list(self._running.items()):
            if connections.get(name) == running.connection:
                running.device.interpret_by(plant)
            else:
                self._retire(name)
        polled = (name for name, point in plant.points.items() if point.device or point.open)
        self.latest.keep_only({plant.series(name) for name in polled})
        self.health = {name: self.health.get(name) or DeviceHealth(self._clock.now()) for name in bindings}
        for place, (name, binding) in enumerate(bindings.items()):
            if name not in self._running:
                health = self.health[name]
                device = DevicePoller(name, plant, binding, health, self.latest, self._sink, self._clock)
                delay = min(device.interval, _WIDEST_STAGGER) * place / len(bindings)
                task = asyncio.create_task(self._poll(name, device, delay), name=f"poll {name}")
                self._running[name] = _Running(connections[name], device, task)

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
