"""What polling each device takes, worked out from the configuration beforehand and off the event loop."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pressledger.service.acquisition.interpreter import Interpreter
from pressledger.service.acquisition.valves import Valve, valves_of
from pressledger.service.plant.drivers import Binding, bind
from pressledger.service.plant.fields import millis
from pressledger.service.plant.model import Plant
from pressledger.service.times import HOUR, SECOND


@dataclass(frozen=True, slots=True)
class DevicePlan:
    binding: Binding
    interval: float  # seconds
    interpreter: Interpreter
    valves: Sequence[Valve]  # those with a switch on this device


def plan_devices(plant: Plant) -> dict[str, DevicePlan]:
    """For those that have points. It blocks, since it imports their protocols' libraries."""
    in_use = {point.device for point in plant.points.values()}
    bindings = {name: bind(plant, name) for name in plant.devices if name in in_use}
    for binding in {binding.driver: binding for binding in bindings.values()}.values():
        # A driver's first construction imports its library, which on the event loop would hold up every
        # poll for a second. If it fails, the device's first poll will say so.
        with suppress(Exception, SystemExit):
            binding.build()
    return plans_for(plant, bindings)


def plans_for(plant: Plant, bindings: Mapping[str, Binding]) -> dict[str, DevicePlan]:
    valves = valves_of(plant)
    return {
        name: DevicePlan(
            binding,
            _interval(plant, name, binding),
            Interpreter(plant, binding.points),
            [valve for valve in valves if valve.open in binding.points or valve.closed in binding.points],
        )
        for name, binding in bindings.items()
    }


def _interval(plant: Plant, device: str, binding: Binding) -> float:
    """A state may be a bypass valve, which needs a record each hour: 40 CFR 63.828(a)(1)."""
    interval = millis(plant.devices[device].interval)
    if any(plant.points[name].kind == "state" for name in binding.points):
        interval = min(interval, HOUR)
    return max(interval, 1) / SECOND
