"""A driver that does what a test tells it to, and a plant whose devices use it."""

import asyncio
from dataclasses import dataclass, field

from pressledger.drivers import Address, Driver, Reading, Settings
from pressledger.service.plant.drivers import Binding
from pressledger.service.plant.model import Plant

SITE = {"id": "riverside", "name": "Riverside Gravure", "timezone": "America/Chicago"}
ANALOG = {"kind": "analog", "unit": "degF"}
STATE = {"kind": "state"}


def plant_with(points, interval="1 s", **devices):
    """A point is on the device `plc` unless it says otherwise. Each keyword gives a device's own keys."""
    points = {name: {"device": None if "open" in keys else "plc", **keys} for name, keys in points.items()}
    names = dict.fromkeys(keys["device"] for keys in points.values() if keys["device"])
    usual = {"driver": "scripted", "interval": interval}
    return Plant.model_validate(
        {"site": SITE, "points": points, "devices": {name: usual | devices.get(name, {}) for name in names}}
    )


@dataclass(eq=False)
class Script:
    """`connect`, `read` and `close` may each be replaced with an async function."""

    values: dict = field(default_factory=dict)  # by point; any other reads 1
    connect: object = None
    read: object = None
    close: object = None
    calls: list = field(default_factory=list)

    def __post_init__(self):
        script = self

        class Scripted(Driver):
            settings_model, address_model = Settings, Address

            def __init__(self, *arguments):
                script.calls.append("build")
                super().__init__(*arguments)

            async def connect(self):
                await script.play("connect")

            async def read(self):
                answer = await script.play("read")
                return answer if script.read else [Reading(p, script.values.get(p, 1)) for p in self.points]

            async def close(self):
                await script.play("close")

        self.driver = Scripted

    async def play(self, call):
        self.calls.append(call)
        if action := getattr(self, call):
            return await action()
        return None

    def binding(self, plant, device):
        points = {name: Address() for name, point in plant.points.items() if point.device == device}
        return Binding(self.driver, Settings(), points, plant.devices[device].timeout.to("s"))


async def settle():
    """Lets every task run on until it waits for the clock."""
    for _ in range(20):
        await asyncio.sleep(0)


async def live_through(clock, seconds, tick=0.25):
    await settle()
    for _ in range(round(seconds / tick)):
        clock.advance(tick)
        await settle()
