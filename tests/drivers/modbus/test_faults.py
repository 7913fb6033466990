"""Dead units, and late, short and garbled replies."""

import asyncio
import logging
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest

from pressledger.drivers import DeviceError, Quality
from pressledger.drivers.modbus import link
from support.modbus import ModbusServer, device, poll, poll_once
from support.peers import free_port, until

# Two requests whose replies look alike.
TWINS = {"a": {"holding": 0, "type": "uint32"}, "b": {"holding": 100, "type": "uint32"}}
ONE = {"p": {"holding": 0}}
SHORT = 0.2


def fill(server, a=111, b=222):
    server.put(0, [0, a])
    server.put(100, [0, b])


async def first_answer(driver):
    async with asyncio.timeout(60):
        while True:
            with suppress(DeviceError):
                return await poll(driver)


def three_units(server, off=()):
    for unit in (1, 2, 3):
        server.put(0, [unit * 10], unit=unit)
    server.script = lambda asked: asked.unit in off or server.answer(asked)


@pytest.mark.parametrize("late", [0, 100], ids=["first request", "second request"])
async def test_a_late_reply_is_never_taken_for_the_next_answer(any_server, late):
    server, held = any_server, []

    def hold_one_until_the_next_request(asked):
        if asked.start == late and not held:
            return held.append(server.frame(asked, server.reply_to(asked)))
        if held:
            server.send(held[0])
            server.script = server.answer
        return server.answer(asked)

    fill(server)
    server.script = hold_one_until_the_next_request
    driver = device(server, TWINS, timeout=0.5)
    with pytest.raises(DeviceError, match=r"did not answer within 0\.5 s"):
        await poll(driver)
    fill(server, 333, 444)
    assert await poll(driver) == {"a": 333, "b": 444}
    await driver.close()


@pytest.mark.parametrize("stalled_polls", [2, 4])
@pytest.mark.parametrize("refuses_half_a_value", [False, True])
async def test_a_backlog_of_late_replies_gives_no_point_anothers_value(
    rtu_server, stalled_polls, refuses_half_a_value
):
    server, backlog = rtu_server, []

    def queue(asked):
        reply = b"\x83\x02" if refuses_half_a_value and asked.size % 2 else server.reply_to(asked)
        backlog.append(server.frame(asked, reply))
        while len(server.requests) > stalled_polls and backlog:
            server.send(backlog.pop(0))
            time.sleep(0.01)

    fill(server)
    server.script = queue
    driver = device(server, TWINS, timeout=SHORT)
    right = {"a": 111, "b": 222}
    while (readings := await first_answer(driver)) != right:
        # A late refusal has no length to know it by. It can spoil a reading, but never move a value.
        assert refuses_half_a_value and len(server.requests) < 100
        assert all(value in (right[point], (Quality.REFUSED, 2)) for point, value in readings.items())
    fill(server, 333, 444)
    assert await first_answer(driver) == {"a": 333, "b": 444}
    await driver.close()


async def test_a_unit_that_ignores_reads_it_does_not_like_still_comes_back(rtu_server, monkeypatch):
    monkeypatch.setattr(link, "_LATE_SECONDS", 0)
    monkeypatch.setattr(link, "_LATE_TIMEOUTS", 3)
    server = rtu_server
    fill(server)
    server.script = lambda asked: len(server.requests) > 1 and asked.size == 2 and server.answer(asked)
    driver = device(server, TWINS, timeout=SHORT)
    assert await first_answer(driver) == {"a": 111, "b": 222}
    await driver.close()


async def test_a_cancelled_read_leaves_no_reply_for_the_next(any_server):
    server, held = any_server, []
    fill(server)
    server.script = lambda asked: held.append(asked) if asked.start == 100 else server.answer(asked)
    driver = device(server, TWINS)
    read = asyncio.create_task(poll(driver))
    await until(lambda: held)
    read.cancel()
    await asyncio.wait([read])
    server.script = lambda asked: (held and server.answer(held.pop()), server.answer(asked))
    assert await poll(driver) == {"a": 111, "b": 222}
    await driver.close()


@pytest.mark.parametrize("reply", ["03 02 0001", "03 06 0001 0002 0003", "04 04 0001 0002"])
async def test_a_reply_of_the_wrong_length_or_table_is_refused(any_server, reply):
    any_server.script = lambda asked: any_server.answer(asked, bytes.fromhex(reply))
    with pytest.raises(DeviceError, match="does not fit the request for holding 0-1"):
        await poll_once(any_server, TWINS, timeout=0.4)


@pytest.mark.parametrize("reply", ["03 04 0001", "03", "83"])
async def test_a_reply_that_is_cut_short_is_refused(server, reply):
    server.script = lambda asked: server.answer(asked, bytes.fromhex(reply))
    with pytest.raises(DeviceError, match="does not fit"):
        await poll_once(server, TWINS)


async def test_another_units_reply_is_not_an_answer(any_server):
    three_units(any_server)
    any_server.script = lambda asked: (any_server.answer(asked._replace(unit=2)), any_server.answer(asked))
    assert await poll_once(any_server, ONE) == {"p": 10}


async def test_a_reply_with_a_wrong_checksum_is_not_an_answer(rtu_server):
    rtu_server.script = lambda asked: rtu_server.send(
        rtu_server.frame(asked, b"\x03\x02\x00\x07")[:-2] + b"\0\0"
    )
    with pytest.raises(DeviceError, match="baud and parity"):
        await poll_once(rtu_server, ONE, timeout=SHORT)


async def test_noise_and_an_adapters_echo_do_not_hide_the_answer(rtu_server):
    server = rtu_server
    fill(server)
    server.script = lambda asked: server.send(
        server.received[-8:] + b"\x00\x01\x03\xf0" + server.frame(asked, server.reply_to(asked))
    )
    assert await poll_once(server, TWINS) == {"a": 111, "b": 222}


async def test_a_reply_can_arrive_a_byte_at_a_time(any_server):
    def dribble(asked):
        for byte in any_server.frame(asked, any_server.reply_to(asked)):
            any_server.send(bytes([byte]))
            time.sleep(0.002)

    fill(any_server)
    any_server.script = dribble
    assert await poll_once(any_server, TWINS) == {"a": 111, "b": 222}


async def test_something_that_is_not_modbus_fails_without_filling_the_log(server, caplog):
    caplog.set_level(logging.INFO)
    server.script = lambda asked: server.send(b"HTTP/1.1 400 Bad Request\r\n\r\n")
    with pytest.raises(DeviceError):
        await poll_once(server, ONE, timeout=SHORT)
    assert not caplog.records


async def test_units_on_one_port_share_a_connection(any_server):
    three_units(any_server)
    drivers = [device(any_server, ONE, unit_id=unit) for unit in (1, 2, 3)]
    assert await asyncio.gather(*map(poll, drivers)) == [{"p": 10}, {"p": 20}, {"p": 30}]
    await drivers[0].close()
    assert await poll(drivers[1]) == {"p": 20}
    assert any_server.connections == (any_server.framing != "rtu")
    for driver in drivers:
        await driver.close()


async def test_the_others_are_read_while_a_dead_unit_is_still_waited_for(any_server):
    server = any_server
    three_units(server, off={2})
    first, third = (device(server, ONE, unit_id=unit) for unit in (1, 3))
    await poll(first)
    if server.framing != "tcp":  # a serial line has to wait once, to learn that the unit is dead
        with pytest.raises(DeviceError):
            await poll_once(server, ONE, unit_id=2, timeout=SHORT)
    asked_before = len(server.requests)
    dead = asyncio.create_task(poll_once(server, ONE, unit_id=2, timeout=120))
    await until(lambda: len(server.requests) > asked_before)
    for _ in range(5):
        assert [await poll(first), await poll(third)] == [{"p": 10}, {"p": 30}]
    assert not dead.done()
    dead.cancel()
    await first.close()
    await third.close()


async def test_a_dead_unit_costs_no_connections_and_comes_back(server):
    off = {2}
    three_units(server, off)
    live, dead = device(server, ONE), device(server, ONE, unit_id=2, timeout=0.02)
    for _ in range(20):
        assert await poll(live) == {"p": 10}
        with pytest.raises(DeviceError, match=r"unit 2 at 127\.0\.0\.1"):
            await poll(dead)
    assert sum(asked.unit == 2 for asked in server.requests) <= 20, "a hidden retry"
    off.clear()
    assert await first_answer(dead) == {"p": 20}
    assert server.connections == 1
    await live.close()
    await dead.close()
    await until(lambda: server.open_connections == 0)


@pytest.mark.parametrize("says_busy", [False, True])
async def test_a_gateway_that_takes_one_request_at_a_time_costs_the_live_unit_no_reading(server, says_busy):
    def turn_away_the_second(asked):
        if len(server.requests) > 2:
            server.answer(asked)
        elif says_busy and asked.unit == 1:
            server.refuse(asked, 6)

    three_units(server)
    server.script = turn_away_the_second
    dead = asyncio.create_task(poll_once(server, ONE, unit_id=2, timeout=120))
    await until(lambda: server.requests)
    assert await poll_once(server, ONE, timeout=0.5) == {"p": 10}
    dead.cancel()


async def test_waiting_in_the_queue_does_not_use_up_a_units_timeout(rtu_server):
    three_units(rtu_server, off={2})
    live = device(rtu_server, ONE, timeout=0.4)
    dead = asyncio.create_task(poll_once(rtu_server, ONE, unit_id=2, timeout=1))
    await until(lambda: rtu_server.requests)
    assert await asyncio.wait_for(poll(live), live.deadline) == {"p": 10}
    with pytest.raises(DeviceError):
        await dead
    await live.close()


@pytest.mark.parametrize("code", [10, 11])
async def test_a_gateway_that_cannot_reach_the_unit_is_an_outage_not_a_missing_register(server, code):
    server.script = lambda asked: server.refuse(asked, code)
    with pytest.raises(DeviceError, match="cannot reach unit 1"):
        await poll_once(server, TWINS)
    assert len(server.requests) == 1


async def test_a_socket_on_which_nobody_answers_is_replaced(server):
    three_units(server)
    server.script = lambda asked: server.connections > 1 and server.answer(asked)
    drivers = [device(server, ONE, unit_id=unit, timeout=SHORT) for unit in (1, 2)]

    async def keep_trying(driver):
        while True:  # without closing, so that the link always has a user
            with suppress(DeviceError):
                await driver.connect()
                return (await driver.read())[0].value

    assert await asyncio.gather(*map(keep_trying, drivers)) == [10, 20]
    for driver in drivers:
        await driver.close()


async def test_a_server_that_hangs_up_between_polls_costs_no_reading(server):
    server.put(0, [5])
    server.script = lambda asked: (server.answer(asked), server.hang_up())
    driver = device(server, ONE)
    await driver.connect()
    for _ in range(3):
        assert (await driver.read())[0].value == 5
        await until(lambda: server.open_connections == 0)
        await asyncio.sleep(0.01)  # the loop sees the end of the stream
    await driver.close()


async def test_a_server_that_hangs_up_on_a_request_fails_it(server):
    server.script = lambda asked: server.hang_up()
    with pytest.raises(DeviceError, match="was lost"):
        await poll_once(server, ONE, timeout=120)


async def test_an_adapter_that_is_unplugged_fails_the_read():
    with ModbusServer("rtu") as server:
        server.put(0, [5])
        driver = device(server, ONE)
        assert await poll(driver) == {"p": 5}
    with pytest.raises(DeviceError, match=r"was lost|cannot open"):
        await poll(driver)


async def test_a_port_that_cannot_be_opened_names_the_cure(tmp_path):
    with pytest.raises(DeviceError, match=r"connection refused.*check the url"):
        await poll_once(SimpleNamespace(url=f"tcp://127.0.0.1:{free_port()}"), ONE)
    with pytest.raises(DeviceError, match="adapter is plugged in"):
        await poll_once(SimpleNamespace(url=f"rtu://{tmp_path}/ttyUSB9"), ONE)


async def test_one_serial_port_cannot_run_at_two_speeds():
    with ModbusServer("rtu") as server:
        first = device(server, ONE)
        await first.connect()
        with pytest.raises(DeviceError, match="give them all the same url"):
            await poll_once(SimpleNamespace(url=server.url.replace("115200", "9600")), ONE)
        await first.close()
