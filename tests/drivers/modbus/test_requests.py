"""Which requests go on the wire."""

import time
from itertools import pairwise

import pytest

from pressledger.drivers import DeviceError, Quality
from support.modbus import COIL, DISCRETE, INPUT, device, poll, poll_once
from support.peers import until


def holdings(*addresses, **keys):
    return {f"h{at}": {"holding": at, **keys} for at in addresses}


@pytest.mark.parametrize(
    ("points", "settings", "reads"),
    [
        (holdings(4, 0, 2, type="float32"), {}, [(0, 6)]),
        (holdings(0, 9, 19), {}, [(0, 10), (19, 1)]),
        (holdings(0, 1, 3), {"max_gap": 0}, [(0, 2), (3, 1)]),
        (holdings(0, 1), {"one_request_per_point": True}, [(0, 1), (1, 1)]),
        (holdings(0, 2, 4, type="float32"), {"max_registers": 5}, [(0, 4), (4, 2)]),
        (holdings(*range(0, 130, 2), type="float32"), {}, [(0, 124), (124, 6)]),
        ({f"c{at}": {"coil": at} for at in range(20)}, {"max_bits": 16}, [(0, 16), (16, 4)]),
    ],
)
async def test_requests_are_merged_and_capped_and_never_cut_a_value(server, points, settings, reads):
    server.put(0, [0] * 200)
    server.put(0, [0] * 20, COIL)
    assert await poll_once(server, points, **settings) == dict.fromkeys(points, 0)
    assert server.reads == reads


async def test_a_block_across_a_missing_register_is_split_and_stays_split(any_server):
    any_server.put(11174, [4])
    any_server.put(11176, [6, 7])
    driver = device(any_server, holdings(11174, 11176, 11177))
    assert await poll(driver) == {"h11174": 4, "h11176": 6, "h11177": 7}
    await driver.close()
    any_server.requests.clear()
    assert await poll(driver) == {"h11174": 4, "h11176": 6, "h11177": 7}
    assert any_server.reads == [(11174, 1), (11176, 2)]
    await driver.close()


async def test_only_a_point_that_is_really_missing_goes_bad_and_it_can_come_back(server):
    server.put(0, [10, 11, 12])
    server.put(4, [14, 15])
    driver = device(server, holdings(*range(6)))
    good = {"h0": 10, "h1": 11, "h2": 12, "h4": 14, "h5": 15}
    assert await poll(driver) == good | {"h3": (Quality.REFUSED, 2)}
    server.put(3, [13])
    assert await poll(driver) == good | {"h3": 13}
    await driver.close()


async def test_a_block_that_is_too_long_for_the_device_is_split(server):
    server.put(0, range(40))
    server.script = lambda asked: server.refuse(asked, 3) if asked.size > 32 else server.answer(asked)
    assert await poll_once(server, holdings(*range(40))) == {f"h{at}": at for at in range(40)}
    assert server.reads == [(0, 40), (0, 20), (20, 20)]


async def test_a_unit_that_refuses_everything_while_it_starts_is_not_split_for_ever(server):
    driver = device(server, holdings(0, 1, 2))
    assert set((await poll(driver)).values()) == {(Quality.REFUSED, 2)}
    server.put(0, [5, 6, 7])
    server.requests.clear()
    assert await poll(driver) == {"h0": 5, "h1": 6, "h2": 7}
    assert server.reads == [(0, 3)]
    await driver.close()


@pytest.mark.parametrize("retries", [0, 1, 2])
async def test_a_busy_unit_is_asked_again_only_as_often_as_allowed(server, retries):
    server.put(0, [5])
    server.script = lambda asked: (
        server.refuse(asked, 6) if len(server.requests) <= 2 else server.answer(asked)
    )
    reading = poll_once(server, holdings(0), busy_retries=retries, busy_pause="1 ms")
    if retries == 2:
        assert await reading == {"h0": 5}
    else:
        with pytest.raises(DeviceError, match="busy; raise busy_retries"):
            await reading
    assert len(server.requests) == 1 + retries


async def test_the_pauses_are_kept(server):
    server.put(0, [1, 2, 3])
    times = [time.monotonic()]
    server.script = lambda asked: (times.append(time.monotonic()), server.answer(asked))
    pauses = {"pause_after_connect": "0.15 s", "pause_between_requests": "50 ms"}
    await poll_once(server, holdings(0, 1, 2), one_request_per_point=True, **pauses)
    first, *others = [later - earlier for earlier, later in pairwise(times)]
    assert first >= 0.149
    assert len(others) == 2 and min(others) >= 0.049


async def test_the_connection_can_be_closed_after_each_poll(server):
    server.put(0, [5])
    driver = device(server, holdings(0), close_after_poll=True)
    await driver.connect()
    for _ in range(3):
        assert [reading.value for reading in await driver.read()] == [5]
        await until(lambda: server.open_connections == 0)
    assert server.connections == 3


async def test_no_write_request_is_ever_sent(any_server):
    """Every byte sent, through good polls, refusals, busy answers and the recovery from a timeout."""
    server = any_server
    for table in (COIL, DISCRETE, INPUT):
        server.put(0, [1], table)
    points = holdings(0, 2) | {key: {key: 0} for key in ("coil", "discrete", "input")}
    driver = device(server, points, timeout=0.3, busy_retries=1, busy_pause="1 ms")
    for trouble in (lambda asked: None, lambda asked: server.refuse(asked, 6)):
        server.script = trouble
        with pytest.raises(DeviceError):
            await poll(driver)
    server.script = server.answer
    assert (await poll(driver))["coil"] == 1
    await driver.close()
    size, function_at = (12, 7) if server.framing == "tcp" else (8, 1)
    assert len(server.received) == size * len(server.requests)
    assert set(server.received[function_at::size]) == {1, 2, 3, 4}
