import asyncio
import gc
import logging
import threading

import psutil
import pytest
from asyncua.common.connection import SecureConnection

from pressledger.drivers import DeviceError
from support.opcua import driver_for, values
from support.peers import free_port, until


@pytest.fixture(autouse=True)
async def leaves_nothing_behind(plc, caplog):
    yield
    gc.collect()  # a task's unread exception is logged when it is collected
    assert asyncio.all_tasks() == {asyncio.current_task()}
    assert not [c for c in psutil.Process().net_connections() if c.raddr and c.raddr.port == plc.line.port]
    ours = [record for record in caplog.get_records("call") if record.thread == threading.get_ident()]
    assert not [record for record in ours if record.levelno >= logging.WARNING]


async def test_a_server_that_starts_late_is_read(plc):
    driver = driver_for(plc.url, {"total": plc.add("total", 1.0)})
    plc.do(plc.line.cut())
    for _ in range(3):
        with pytest.raises(DeviceError, match="Connection refused; check that an OPC UA server is running"):
            await driver.connect()
        await driver.close()
    plc.do(plc.line.mend())
    await driver.connect()
    assert values(await driver.read()) == {"total": 1.0}
    await driver.close()


@pytest.mark.parametrize("subscribe", [False, True])
async def test_a_stall_fails_and_its_late_answer_is_never_used(plc, secure, subscribe):
    driver = driver_for(plc.url, {"total": plc.add("total", 1.0)}, 1.5, subscribe=subscribe, **secure)
    await driver.connect()
    plc.do(plc.line.stall())
    with pytest.raises(DeviceError, match=r"no answer from .* in 1\.5 s"):
        await driver.read()
    await driver.close()
    plc.set("total", 2.0)
    plc.do(plc.line.mend())
    await driver.connect()
    assert [reading.value for reading in await driver.read()] == [2.0]
    await driver.close()


async def test_a_stall_shorter_than_the_timeout_costs_nothing(plc, requests):
    driver = driver_for(plc.url, {"total": plc.add("total", 1.0)})
    await driver.connect()
    plc.do(plc.line.stall())
    reading = asyncio.create_task(driver.read())
    await asyncio.wait([reading], timeout=2.5)  # long enough to end a session of asyncua's own client
    plc.do(plc.line.mend())
    assert values(await reading) == {"total": 1.0}
    assert requests.count("CreateSession") == 1
    await driver.close()


async def test_a_restart_between_two_polls_costs_neither(plc):
    driver = driver_for(plc.url, {"total": plc.add("total", 1.0)})
    await driver.connect()
    plc.do(plc.line.cut())
    await until(lambda: not plc.line.connections)
    await asyncio.sleep(0.01)
    plc.do(plc.line.mend())
    assert values(await driver.read()) == {"total": 1.0}
    await driver.close()


async def test_it_can_be_cancelled_at_any_step(plc, secure, requests):
    driver = driver_for(plc.url, {"valve": plc.add("valve", True)}, subscribe=True, **secure)

    async def poll():
        await driver.connect()
        return await driver.read()

    for steps in range(12):
        requests.clear()
        polling = asyncio.create_task(poll())
        while len(requests) < steps and not polling.done():  # noqa: ASYNC110
            await asyncio.sleep(0)
        polling.cancel()
        await asyncio.wait([polling])
        assert polling.cancelled() or values(polling.result()) == {"valve": 1}
        await driver.close()
    assert values(await poll()) == {"valve": 1}
    await driver.close()
    await driver.close()


async def test_closing_frees_the_servers_session(plc, requests):
    driver = driver_for(plc.url, {})
    await driver.connect()
    await driver.close()
    await until(lambda: "CloseSession" in requests)


async def test_an_idle_session_is_kept_and_its_keys_are_renewed(plc, secure, requests, monkeypatch):
    opened = []
    open_channel = SecureConnection.open

    def briefly(self, params, server):
        opened.append(params.RequestType.name)
        params.RequestedLifetime = 1000
        return open_channel(self, params, server)

    monkeypatch.setattr(SecureConnection, "open", briefly)
    monkeypatch.setattr(plc.server.iserver, "max_session_timeout_ms", 3000)
    driver = driver_for(plc.url, {"total": plc.add("total", 1.0)}, **secure)
    await driver.connect()
    requests.clear()
    await until(lambda: opened.count("Renew") >= 2 and "Read" in requests)
    assert values(await driver.read()) == {"total": 1.0}
    assert "CreateSession" not in requests
    await driver.close()


@pytest.mark.parametrize("reply", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"ACKF\x0c\0\0\0junk"])
async def test_something_else_on_the_port_is_a_plain_fault(reply):
    async def answer(reader, writer):
        await reader.read(8)
        writer.write(reply)
        writer.close()

    port = free_port()
    async with await asyncio.start_server(answer, "127.0.0.1", port):
        driver = driver_for(f"opc.tcp://127.0.0.1:{port}", {})
        with pytest.raises(DeviceError, match=f"127.0.0.1:{port}"):
            await driver.connect()
        await driver.close()
