"""The simulator's plant.toml and its wire agree, as the real loader and drivers see them."""

import pytest

from pressledger.drivers.contract import Quality
from pressledger.service.plant.drivers import bind
from pressledger.service.plant.load import load_plant
from pressledger.simulators.devices import DEVICE_OF
from pressledger.simulators.faults import Fault
from pressledger.simulators.files import plant_toml, write_files
from pressledger.simulators.model import Model
from pressledger.simulators.plant import THERMOMETERS
from pressledger.simulators.server import Simulator
from support.clock import FakeClock


@pytest.fixture
def simulator():
    model = Model(faults=[Fault("overtime", "tape"), Fault("overtime", "p2"), Fault("bypass", "pack")])
    with Simulator(model, FakeClock("2025-11-09T18:00").now) as simulator:
        yield simulator


async def read_all(plant):
    readings = {}
    for device in plant.devices:
        driver = bind(plant, device).build()
        try:
            await driver.connect()
            readings |= {reading.point: reading for reading in await driver.read()}
        finally:
            await driver.close()
    return readings


async def test_the_drivers_read_every_point_as_the_model_has_it_and_write_nothing(simulator, tmp_path):
    now = simulator.now()
    plant = load_plant(write_files(tmp_path, plant_toml(simulator.ports, since=now)))

    read = {point: each.value * plant.points[point].scale for point, each in (await read_all(plant)).items()}
    assert read == pytest.approx({point: simulator.model.value(point, now) for point in DEVICE_OF}, rel=1e-7)

    simulator.inject("broken")
    bad = {
        point: each.quality for point, each in (await read_all(plant)).items() if each.quality != Quality.GOOD
    }
    assert bad == dict.fromkeys(THERMOMETERS, Quality.SENSOR_FAULT)
    assert simulator.writes == []
