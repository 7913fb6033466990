import asyncio

import pytest
from asyncua import Client, ua

from pressledger.simulators.devices import NAMESPACE
from pressledger.simulators.faults import Fault
from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator
from support.clock import FakeClock
from support.peers import until

CLOCK = FakeClock()


@pytest.fixture(scope="module")
def simulator():
    with Simulator(Model(faults=[Fault("overtime")]), CLOCK.now, {"ink_room": 0}) as simulator:
        yield simulator


def connect(simulator):
    return Client(f"opc.tcp://127.0.0.1:{simulator.ports['ink_room']}", timeout=60)


async def node(client, name):
    return client.get_node(f"ns={await client.get_namespace_index(NAMESPACE)};s={name}")


async def test_a_read_gives_the_value_and_time_of_its_own_instant(simulator):
    async with connect(simulator) as client:
        total = await node(client, "Press2.Ink.NetTotal")
        CLOCK.advance(600)
        read = await total.read_data_value()
    assert read.Value.Value == simulator.model.value("p2_ink", CLOCK.now())
    assert read.SourceTimestamp.timestamp() * 1000 == CLOCK.now()


async def test_a_subscriber_hears_the_total_grow(simulator):
    class Heard(list):
        def datachange_notification(self, _node, value, _data):
            self.append(value)

    heard = Heard()
    async with connect(simulator) as client:
        subscription = await client.create_subscription(50, heard)
        await subscription.subscribe_data_change(await node(client, "Packaging.Ink.Total"))
        await until(lambda: heard)
        CLOCK.advance(600)
        await until(lambda: simulator.model.value("pack_ink", CLOCK.now()) in heard)
    assert heard[-1] > heard[0]


async def test_a_broken_sensor_has_a_bad_status_until_it_is_mended(simulator):
    async with connect(simulator) as client:
        temperature = await node(client, "Toluene.Temperature")
        simulator.inject("broken", "toluene_temp", lasting=1000)
        with pytest.raises(ua.uaerrors.BadSensorFailure):
            await temperature.read_value()
        CLOCK.advance(1)
        assert 68 < await temperature.read_value() < 80


async def test_a_write_is_refused_and_recorded(simulator):
    async with connect(simulator) as client:
        running = await node(client, "Press1.Running")
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await running.write_value(False)
        assert await running.read_value() is True
    assert [(each.device, each.request) for each in simulator.writes] == [
        ("ink_room", "ns=2;s=Press1.Running")
    ]


async def test_it_serves_again_after_being_down(simulator):
    simulator.inject("down")
    with pytest.raises(ConnectionRefusedError):
        await asyncio.open_connection("127.0.0.1", simulator.ports["ink_room"])
    simulator.clear()
    async with connect(simulator) as client:
        assert await (await node(client, "Press1.Running")).read_value() is True
