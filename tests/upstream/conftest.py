from contextlib import asynccontextmanager

import pytest

from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.upstream.uplink import Uplink
from support.mosquitto import broker  # noqa: F401
from support.mqtt import HurriedClock, in_background


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path / "data") as store:
        yield store


@pytest.fixture
def clock():
    return HurriedClock()


@pytest.fixture
def uplink_to(store, clock):
    @asynccontextmanager
    async def start(url, **settings):
        site = {"id": "riverside", "name": "Riverside Gravure", "timezone": "America/Chicago"}
        plant = Plant.model_validate({"site": site, "upstream": url and {"url": url, **settings}})
        uplink = Uplink(plant, store, clock)
        async with in_background(uplink.run()) as task:
            yield uplink
            assert not task.done()

    return start


@pytest.fixture
def logged(caplog):
    caplog.set_level("INFO")
    return lambda: [
        record.getMessage()
        for record in caplog.records
        if not record.name.startswith(("amqtt", "transitions", "alembic"))
    ]
