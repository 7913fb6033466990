"""A device's keys, and those of its points, in the hands of its driver."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pressledger.drivers.contract import Address, Driver, Settings
from pressledger.drivers.registry import find_driver
from pressledger.service.plant.model import Plant


@dataclass(frozen=True)
class Binding:
    """Two are equal when they would build the same driver."""

    driver: type[Driver[Any, Any]]
    settings: Settings = field(repr=False)  # a URL can hold a password
    points: Mapping[str, Address]
    timeout: float  # seconds

    def build(self) -> Driver[Any, Any]:
        return self.driver(self.settings, self.points, self.timeout)


def bind(plant: Plant, device_id: str) -> Binding:
    """For a plant from `load_plant`, which has found any fault in these keys."""
    device = plant.devices[device_id]
    driver = find_driver(device.driver)
    points = {
        name: driver.address_model.model_validate(point.model_extra)
        for name, point in plant.points.items()
        if point.device == device_id
    }
    settings = driver.settings_model.model_validate(device.model_extra)
    return Binding(driver, settings, points, device.timeout.to("s"))
