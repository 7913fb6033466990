import asyncio
import math
from contextlib import suppress
from itertools import pairwise

import pytest

from pressledger.drivers import DeviceError, Quality, Reading
from pressledger.service.acquisition.plan import plans_for
from pressledger.service.acquisition.poller import Poller
from support.clock import FakeClock
from support.scripted import ANALOG, STATE, Script, live_through, plant_with, settle

TWO_DEVICES = {"chamber": ANALOG, "ink": ANALOG | {"device": "other"}}
VALVE = {"is_open": STATE, "is_closed": STATE, "bypass": STATE | {"open": "is_open", "closed": "is_closed"}}


class Bench:
    def __init__(self):
        self.clock = FakeClock()
        self.began = self.clock.now()
        self.polls = []
        self.poller = Poller(self.polls.extend, self.clock)
        self.scripts = {name: Script() for name in ("plc", "other", "third", "fourth")}
        self.plc = self.scripts["plc"]
        self.over = False

    def apply(self, *points, **devices):
        plant = plant_with(*points, **devices)
        bindings = {name: self.scripts[name].binding(plant, name) for name in plant.devices}
        self.poller.apply(plant, plans_for(plant, bindings))

    async def run(self, seconds, tick=0.25):
        await live_through(self.clock, seconds, tick)

    def rows(self, point):
        """(seconds since the start, value, quality)"""
        return [
            ((poll.time - self.began) / 1000, poll.values[place], poll.quality[place] if poll.quality else 0)
            for poll in self.polls
            for place, series in enumerate(poll.layout)
            if series.point == point
        ]

    def times(self, point, quality=Quality.GOOD):
        return [time for time, _, found in self.rows(point) if found == quality]

    async def hang(self):
        await asyncio.Future()

    async def hang_through_cancellation(self):
        while not self.over:
            with suppress(asyncio.CancelledError):
                await asyncio.Future()


@pytest.fixture
async def bench():
    bench = Bench()
    yield bench
    bench.poller.stop()
    stopping = asyncio.create_task(bench.poller.closed())
    await bench.run(6, tick=1)
    bench.over = True
    assert stopping.done()


def raising(error):
    async def act():
        raise error

    return act


async def test_devices_are_staggered_across_their_interval(bench):
    bench.apply({name: ANALOG | {"device": name} for name in bench.scripts})
    await bench.run(1.75)
    assert [bench.times(name) for name in bench.scripts] == [[0, 1], [0.25, 1.25], [0.5, 1.5], [0.75, 1.75]]


async def test_late_wakings_do_not_add_up_to_a_drift(bench):
    bench.apply({"chamber": ANALOG})
    await bench.run(60, tick=0.3)
    assert [math.floor(time) for time in bench.times("chamber")] == list(range(61))
    assert bench.poller.health["plc"].worst_lateness_seconds == pytest.approx(0.2)


async def test_polls_missed_in_a_pause_are_counted_and_not_made_up(bench):
    bench.apply({"chamber": ANALOG})
    await bench.run(5.5, tick=5.5)
    await bench.run(1.5)
    assert bench.times("chamber") == [0, 5.5, 6, 7]
    assert bench.poller.health["plc"].missed_polls == 4


async def test_a_read_that_outlasts_the_interval_is_never_overlapped(bench):
    async def slowly():
        await bench.clock.sleep(1.5)
        return [Reading("chamber", 1)]

    bench.plc.read = slowly
    bench.apply({"chamber": ANALOG})
    await bench.run(6)
    assert bench.times("chamber") == [1.5, 3.5, 5.5]
    assert bench.poller.health["plc"].poll_seconds == 1.5


@pytest.mark.parametrize("hours", [-3, 3])
async def test_polling_keeps_its_pace_when_the_clock_is_stepped(bench, hours):
    bench.apply({"chamber": ANALOG})
    await bench.run(1)
    bench.clock.step(hours * 3600)
    await bench.run(2)
    assert bench.times("chamber") == [0, 1, hours * 3600 + 2, hours * 3600 + 3]


async def test_an_outage_is_a_bad_reading_each_interval_and_one_line_each_way(bench, caplog):
    caplog.set_level("DEBUG", "pressledger")
    bench.plc.connect = raising(DeviceError("connection refused"))
    bench.apply({"chamber": ANALOG})
    await bench.run(60, tick=1)
    health = bench.poller.health["plc"]
    assert bench.times("chamber", Quality.NO_RESPONSE) == list(range(61))
    assert bench.plc.calls.count("connect") == 18  # at 0, 1, 2, 4 and then every 4 s
    assert (health.online, health.error, health.since) == (False, "connection refused", bench.began)
    assert (health.bad_readings, health.missed_polls) == (61, 0)

    bench.plc.connect = None
    await bench.run(6, tick=1)
    assert bench.times("chamber") == [64, 65, 66]
    assert (health.online, health.error, health.since) == (True, None, bench.began + 64_000)
    assert caplog.messages == [
        "device plc is down, and its readings are bad: connection refused",
        "device plc answers again",
    ]


@pytest.mark.parametrize("call", ["connect", "read"])
@pytest.mark.parametrize(
    "error", [ValueError("oops"), OSError(), SystemExit(3), KeyboardInterrupt(), asyncio.CancelledError()]
)
async def test_a_driver_that_raises_costs_only_its_own_device(bench, call, error):
    setattr(bench.plc, call, raising(error))
    bench.plc.close = raising(error)
    bench.apply(TWO_DEVICES)
    await bench.run(3)
    assert bench.times("chamber", Quality.NO_RESPONSE) == [0, 1, 2, 3]
    assert bench.times("ink") == [0.5, 1.5, 2.5]
    assert type(error).__name__ in bench.poller.health["plc"].error
    setattr(bench.plc, call, None)
    await bench.run(2)
    assert bench.times("chamber") == [4, 5]


async def test_a_driver_that_cannot_be_built_costs_only_its_own_device(bench):
    bench.plc.driver.__init__ = lambda *_: 1 / 0
    bench.apply(TWO_DEVICES)
    await bench.run(2)
    assert bench.times("chamber", Quality.NO_RESPONSE) == [0, 1, 2]
    assert bench.times("ink") == [0.5, 1.5]


@pytest.mark.parametrize("how", ["hang", "hang_through_cancellation"])
@pytest.mark.parametrize("calls", [["connect"], ["read"], ["read", "close"]])
async def test_a_driver_that_hangs_costs_only_its_own_device(bench, calls, how):
    for call in calls:
        setattr(bench.plc, call, getattr(bench, how))
    bench.apply(TWO_DEVICES)
    await bench.run(12)
    assert bench.times("chamber", Quality.NO_RESPONSE)[-8:] == list(range(5, 13))
    assert "no answer in 4 s" in bench.poller.health["plc"].error
    assert bench.times("ink") == [second + 0.5 for second in range(12)]
    assert bench.poller.stalled() == []
    for call in calls:
        setattr(bench.plc, call, None)
    await bench.run(10)
    assert bench.times("chamber")


async def test_the_deadline_is_the_drivers_own_and_need_not_wait_for_the_next_poll(bench):
    bench.plc.driver.deadline = 7.5
    bench.plc.read = bench.hang
    bench.apply({"chamber": ANALOG}, "1 min")
    await bench.run(10)
    assert bench.times("chamber", Quality.NO_RESPONSE) == [7.5]
    assert bench.plc.calls == ["build", "connect", "read", "close"]


async def test_an_answer_that_comes_after_its_deadline_is_not_logged(bench):
    async def when_cancelled():
        with suppress(asyncio.CancelledError):
            await asyncio.Future()
        return [Reading("chamber", 1)]

    bench.plc.read = when_cancelled
    bench.apply({"chamber": ANALOG})
    await bench.run(10)
    assert bench.times("chamber") == []


@pytest.mark.parametrize("turns", [0, 5])
async def test_an_answer_that_waited_out_a_pause_of_the_box_is_not_logged_as_new(bench, turns):
    async def then_a_pause():
        bench.plc.read = None
        bench.clock.advance(30)
        for _ in range(turns):  # the poller may wake before the answer is seen, or after
            await asyncio.sleep(0)
        return [Reading("chamber", 7)]

    bench.plc.read = then_a_pause
    bench.apply({"chamber": ANALOG}, plc={"timeout": "30 s"})
    await bench.run(3)
    assert {value for _, value, quality in bench.rows("chamber") if quality == Quality.GOOD} == {1}


@pytest.mark.parametrize("turns", range(5))
async def test_nothing_is_logged_after_a_stop_whenever_it_comes(bench, turns):
    bench.plc.read = lambda: asyncio.sleep(0, [Reading("chamber", 1)])
    bench.apply({"chamber": ANALOG})
    await settle()
    bench.clock.advance(1)
    for _ in range(turns):
        await asyncio.sleep(0)
    bench.poller.stop()
    logged = len(bench.polls)
    await bench.run(2)
    assert len(bench.polls) == logged


async def test_calls_that_can_never_be_ended_do_not_pile_up(bench):
    bench.plc.read = bench.hang_through_cancellation
    bench.apply({"chamber": ANALOG})
    await bench.run(100, tick=1)
    assert bench.plc.calls.count("read") == 4
    assert "restart pressledger" in bench.poller.health["plc"].error


async def test_a_driver_that_returns_nonsense_is_a_device_that_is_down(bench):
    bench.plc.read = lambda: asyncio.sleep(0, "1512.5")
    bench.apply({"chamber": ANALOG})
    await bench.run(1)
    assert bench.times("chamber", Quality.NO_RESPONSE) == [0, 1]
    assert bench.poller.health["plc"].online is False


@pytest.mark.parametrize(
    ("is_open", "is_closed", "value", "quality"),
    [
        (1, 0, 1, Quality.GOOD),
        (0, 1, 0, Quality.GOOD),
        (0, 0, None, Quality.INCONSISTENT),
        (1, 1, None, Quality.INCONSISTENT),
        (math.nan, 1, None, Quality.NOT_A_NUMBER),
    ],
)
@pytest.mark.parametrize("second_device", ["plc", "other"])
async def test_a_valve_is_known_only_when_its_switches_agree(
    bench, second_device, is_open, is_closed, value, quality
):
    bench.plc.values = bench.scripts["other"].values = {"is_open": is_open, "is_closed": is_closed}
    bench.apply(VALVE | {"is_closed": STATE | {"device": second_device}})
    await bench.run(1)
    assert {found for _, _, found in bench.rows("bypass")} == {quality}
    assert bench.poller.latest["bypass"][1:3] == (value, quality)


async def test_a_valve_that_opens_and_shuts_between_two_polls_is_logged(bench):
    bench.plc.values = {"is_open": 0}
    bench.apply(VALVE, "5 s")
    await settle()
    moves = [(1, 3.0), (0, 1.0), (0, 0.0)]
    readings = [Reading("is_open", value, age=age) for value, age in moves]
    readings += [Reading("is_closed", 1 - value, age=age) for value, age in moves]
    bench.plc.read = lambda: asyncio.sleep(0, readings)
    await bench.run(5, tick=5)
    assert bench.rows("bypass") == [(0, 0, 0), (2, 1, 0), (4, 0, 0), (5, 0, 0)]
    assert bench.poller.latest["is_open"].time == bench.began + 5000


async def test_a_valve_that_never_moves_has_a_record_each_hour_however_slow_its_device(bench):
    bench.apply({"bypass": STATE}, "1 d")
    await bench.run(3 * 3600, tick=1800)
    assert bench.times("bypass") == [0, 3600, 7200, 10_800]


async def test_a_new_configuration_leaves_no_gap_on_a_device_that_it_does_not_change(bench):
    bench.apply(TWO_DEVICES | {"old": ANALOG | {"device": "third"}})
    await bench.run(2.25)
    changed = {"chamber": ANALOG | {"scale": 10}, "new": ANALOG | {"device": "fourth"}}
    bench.apply(TWO_DEVICES | changed, other={"interval": "0.5 s"})
    await bench.run(2.75)
    assert bench.rows("chamber") == [(0, 1, 0), (1, 1, 0), (2, 1, 0), (3, 10, 0), (4, 10, 0), (5, 10, 0)]
    assert bench.plc.calls.count("connect") == 1
    assert {later - earlier for earlier, later in pairwise(bench.times("ink")[2:])} == {0.5}
    assert [call for call in bench.scripts["other"].calls if call != "read"][2:] == [
        "close",
        "build",
        "connect",
    ]
    assert bench.scripts["third"].calls[-1] == "close"
    assert set(bench.poller.latest) == {"chamber", "ink", "new"}
    assert set(bench.poller.health) == {"plc", "other", "fourth"}


async def test_the_latest_value_is_forgotten_when_its_unit_changes(bench):
    bench.apply({"chamber": ANALOG})
    await settle()
    bench.apply({"chamber": ANALOG | {"unit": "degC"}})
    assert "chamber" not in bench.poller.latest
    await bench.run(1)
    assert bench.poller.latest["chamber"].time == bench.began + 1000
