import asyncio
from itertools import pairwise

import pytest
from asyncua import ua
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import MonitoredItemService

from pressledger.drivers import DeviceError, Quality, Reading
from pressledger.drivers.opcua import OpcUaAddress, OpcUaDriver, OpcUaSettings
from support.opcua import PATIENT, values
from support.peers import until


@pytest.fixture
async def valve(plc, connect):
    driver = await connect({"valve": plc.add("valve", False)}, subscribe=True)
    assert [reading.value for reading in await driver.read()] == [0]
    return driver


async def delivered(requests):
    """Waits until the driver has taken in all that the server had to tell."""
    before = requests.count("Publish")
    await until(lambda: requests.count("Publish") >= before + 2)


async def test_a_valve_that_opens_and_shuts_between_polls_is_logged(plc, requests, valve):
    for position in (True, False, True, False):
        plc.set("valve", position)
    await delivered(requests)
    readings = await valve.read()
    assert [reading.value for reading in readings] == [1, 0, 1, 0, 0]
    ages = [round(reading.age * 1000) for reading in readings]
    assert all(earlier > later for earlier, later in pairwise(ages))
    assert ages[-1] == 0
    assert len(await valve.read()) == 1


async def test_a_valve_that_never_moves_is_good_at_every_poll(plc, requests, valve):
    requests.clear()
    await delivered(requests)
    [reading] = await valve.read()
    assert (reading.value, reading.quality, reading.age) == (0, Quality.GOOD, 0)
    assert "CreateSession" not in requests


async def test_a_poll_never_overtakes_the_changes_before_it(plc, connect):
    driver = await connect({"total": plc.add("total", 0.0)}, subscribe=True)
    seen = []
    for total in range(1, 13):
        if total % 4 == 1:
            seen += await driver.read()
        plc.set("total", float(total))
    while seen[-1].value != 12:
        seen += await driver.read()
    totals = [reading.value for reading in seen]
    assert totals == sorted(totals)
    assert set(totals) == set(range(13))


async def test_a_fault_between_polls_is_logged(plc, requests, valve):
    plc.set("valve", False, "BadSensorFailure")
    plc.set("valve", False)
    await delivered(requests)
    assert [reading.code for reading in await valve.read()] == [0x808C0000, 0, 0]


async def test_a_points_own_setting_overrides_its_devices(plc):
    settings = OpcUaSettings(url=plc.url, security="none", subscribe=True)
    node = plc.add("total", 0.0)
    points = {"followed": OpcUaAddress(node=node), "polled": OpcUaAddress(node=node, subscribe=False)}
    driver = OpcUaDriver(settings, points, PATIENT)
    await driver.connect()
    await driver.read()
    plc.set("total", 1.0)
    readings = await driver.read()
    await driver.close()
    assert [reading.point for reading in readings if reading.age] == ["followed"]


async def test_a_stalled_server_gives_no_standing_value(plc, connect):
    driver = await connect({"valve": plc.add("valve", False)}, subscribe=True, timeout=1.5)
    await driver.read()
    plc.do(plc.line.stall())
    with pytest.raises(DeviceError, match="no answer"):
        await driver.read()


async def test_a_movement_just_before_the_server_fails_is_not_lost(plc, requests, valve):
    plc.set("valve", True)
    await delivered(requests)
    plc.do(plc.line.cut())
    moved, *after = await valve.read()
    assert (moved.value, moved.quality) == (1, Quality.GOOD)
    assert {reading.quality for reading in after} == {Quality.NO_RESPONSE}
    with pytest.raises(DeviceError, match="Connection refused"):
        await valve.read()


async def test_a_node_that_the_server_lost_track_of_is_read_rightly_and_watched_again(plc, connect):
    driver = await connect({"valve": plc.add("valve", False)}, subscribe=True, timeout=1.5)
    await driver.read()
    plc.remove("valve")
    plc.add("valve", True)
    assert values(await driver.read()) == {"valve": 1}
    await driver.read()
    plc.set("valve", False)
    assert [reading.value for reading in await driver.read()] == [0, 0]


async def test_a_subscription_that_falls_silent_is_replaced_and_the_gap_is_logged(plc, connect, monkeypatch):
    driver = await connect({"valve": plc.add("valve", False)}, subscribe=True, timeout=1.5)
    await driver.read()
    dead = list(plc.server.iserver.subscription_service.subscriptions.values())
    has_news = InternalSubscription.has_published_results
    monkeypatch.setattr(
        InternalSubscription, "has_published_results", lambda s: s not in dead and has_news(s)
    )
    async with asyncio.timeout(60):
        while len(readings := await driver.read()) == 1:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
    assert [reading.quality for reading in readings] == [Quality.NO_RESPONSE, Quality.GOOD]


async def test_a_node_that_the_server_will_not_watch_is_bad_and_not_quietly_polled(plc, connect, monkeypatch):
    async def refuse(self, request):
        return ua.MonitoredItemCreateResult(ua.StatusCode("BadTooManyMonitoredItems"))

    monkeypatch.setattr(MonitoredItemService, "_create_data_change_monitored_item", refuse)
    driver = await connect({"valve": plc.add("valve", False)}, subscribe=True)
    assert await driver.read() == [Reading("valve", None, Quality.REFUSED, 0x80DB0000)]
