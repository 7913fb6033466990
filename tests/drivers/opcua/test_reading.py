import math
from datetime import UTC, datetime
from uuid import UUID

import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError

from pressledger.drivers import DeviceError, Quality, Reading
from pressledger.drivers.opcua.browse import browse
from support.opcua import values
from support.peers import until

Type = ua.VariantType
MAX_NODES_PER_READ = ua.NodeId(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
STATE = ua.NodeId(ua.ObjectIds.Server_ServerStatus_State)
both_ways = pytest.mark.parametrize("subscribe", [False, True], ids=["polled", "subscribed"])


async def test_numbers_of_every_type_and_booleans_are_read(plc, connect):
    held = {
        "on": (True, Type.Boolean),
        "off": (False, Type.Boolean),
        "int8": (-128, Type.SByte),
        "uint16": (65535, Type.UInt16),
        "int32": (-70000, Type.Int32),
        "uint64": (2**53, Type.UInt64),
        "float": (1512.5, Type.Float),
        "double": (0.1, Type.Double),
    }
    driver = await connect({name: plc.add(name, *variant) for name, variant in held.items()})
    found = values(await driver.read())
    assert found == {name: value for name, (value, _) in held.items()}
    assert {type(value) for value in found.values()} == {float}


async def test_every_kind_of_node_id_is_found(plc, connect):
    for value, name in enumerate([70000, "a;b", UUID(int=9), b"\x00\x01\xff"]):
        plc.add(name, value)
    forms = ["i=70000", "s=a;b", "g=00000000-0000-0000-0000-000000000009", "b=AAH/"]
    driver = await connect({form: f"ns={plc.index};{form}" for form in forms})
    assert [reading.value for reading in await driver.read()] == [0, 1, 2, 3]


@both_ways
async def test_what_is_not_one_number_is_a_bad_reading(plc, connect, subscribe):
    held = {"text": "7", "array": [7.0], "bytes": b"7", "nan": math.nan, "inf": math.inf, "null": None}
    held |= {"time": datetime.now(UTC), "status": ua.StatusCode()}
    driver = await connect({name: plc.add(name, value) for name, value in held.items()}, subscribe=subscribe)
    found = {reading.point: (reading.value, reading.quality) for reading in await driver.read()}
    assert found == dict.fromkeys(held, (None, Quality.NOT_A_NUMBER))


@both_ways
@pytest.mark.parametrize(
    ("status", "value", "quality"),
    [
        (0x808C0000, None, Quality.SENSOR_FAULT),  # BadSensorFailure
        (0x80310400, None, Quality.NO_RESPONSE),  # BadNoCommunication, with a flag
        (0xC0000000, None, Quality.SENSOR_FAULT),  # a reserved severity, to be taken as Bad
        (0x40900000, None, Quality.UNCERTAIN),  # UncertainLastUsableValue
        (0x00960000, 7.0, Quality.GOOD),  # GoodLocalOverride
    ],
)
async def test_the_status_and_the_source_time_are_kept(plc, connect, subscribe, status, value, quality):
    node = plc.add("chamber", 0.0)
    plc.set("chamber", 7.0, status, at=datetime(2026, 1, 1, 0, 0, 0, 250_000, UTC))
    driver = await connect({"chamber": node}, subscribe=subscribe)
    assert await driver.read() == [Reading("chamber", value, quality, status, 1_767_225_600.25)]


async def test_the_standards_null_time_is_no_source_time(plc, connect):
    driver = await connect({"chamber": plc.add("chamber", 0.0)})
    plc.set("chamber", 7.0, at=datetime(1601, 1, 1, tzinfo=UTC))
    assert await driver.read() == [Reading("chamber", 7.0)]


@both_ways
async def test_only_a_missing_node_is_bad_and_only_while_it_is_missing(plc, connect, subscribe):
    nodes = {"stays": plc.add("stays", 1.0), "goes": plc.add("goes", 2.0), "alien": "nsu=urn:none;s=stays"}
    driver = await connect(nodes, subscribe=subscribe)
    assert values(await driver.read()) == {"stays": 1.0, "goes": 2.0, "alien": None}
    plc.remove("goes")
    stays, *others = await driver.read()
    assert stays.value == 1.0
    assert others == [Reading(point, None, Quality.REFUSED, 0x80340000) for point in ("goes", "alien")]
    plc.add("goes", 3.0)
    assert values(await driver.read()) == {"stays": 1.0, "goes": 3.0, "alien": None}


@both_ways
@pytest.mark.parametrize("restarts", [True, False], ids=["at a restart", "within a session"])
async def test_a_point_follows_its_namespace_to_a_new_index(plc, connect, subscribe, restarts):
    driver = await connect({"total": plc.add("total", 1.0)}, subscribe=subscribe)
    assert values(await driver.read()) == {"total": 1.0}
    _, other = plc.new_namespace()
    plc.add("total", 2.0, index=other)
    plc.swap_namespaces(plc.index, other)
    if restarts:
        await driver.close()
        await driver.connect()
    assert values(await driver.read()) == {"total": 2.0}


async def test_a_poll_is_one_request(plc, connect, requests):
    driver = await connect({f"p{n}": plc.add(f"p{n}", n) for n in range(100)})
    requests.clear()
    assert values(await driver.read()) == {f"p{n}": n for n in range(100)}
    assert requests == ["Read"]


@pytest.mark.parametrize("stated", [4, 0], ids=["stated", "unstated"])
async def test_the_servers_limit_on_a_read_is_respected(plc, connect, monkeypatch, stated):
    service = plc.server.iserver.attribute_service
    read, refused = service.read, []

    def limited(request):
        if len(request.NodesToRead) > 4:
            refused.append(request)
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return read(request)

    nodes = {f"p{n}": plc.add(f"p{n}", n) for n in range(11)}
    monkeypatch.setattr(service, "read", limited)
    plc.set(MAX_NODES_PER_READ, stated)
    try:
        driver = await connect(nodes)
    finally:
        plc.set(MAX_NODES_PER_READ, 0)
    assert values(await driver.read()) == {f"p{n}": n for n in range(11)}
    assert bool(refused) == (not stated)
    refused.clear()
    await driver.read()
    assert not refused


async def test_a_short_answer_gives_no_point_anothers_value(plc, connect, monkeypatch):
    driver = await connect({"a": plc.add("a", 1.0), "b": plc.add("b", 2.0)})
    service = plc.server.iserver.attribute_service
    read = service.read
    monkeypatch.setattr(service, "read", lambda request: read(request)[1:])
    with pytest.raises(DeviceError, match="3 values for 4 nodes"):
        await driver.read()


async def test_a_server_that_is_not_running_gives_no_value(plc, connect):
    driver = await connect({"a": plc.add("a", 1.0)})
    plc.set(STATE, ua.ServerState.Suspended.value)
    try:
        with pytest.raises(DeviceError, match="is in state Suspended"):
            await driver.read()
    finally:
        plc.set(STATE, ua.ServerState.Running.value)


async def test_nothing_but_reading_is_ever_requested(plc, connect, secure, requests):
    driver = await connect({"valve": plc.add("valve", False)}, subscribe=True, **secure)
    await driver.read()
    plc.remove("valve")
    await driver.read()
    await browse(driver.settings, depth=1, timeout=driver.timeout)
    await driver.close()
    await until(lambda: not plc.line.connections)
    assert set(requests) - {"CloseSecureChannel"} == {
        *("GetEndpoints", "CreateSession", "ActivateSession", "CloseSession", "Read", "Browse"),
        *("CreateSubscription", "CreateMonitoredItems", "DeleteMonitoredItems", "Publish"),
    }
