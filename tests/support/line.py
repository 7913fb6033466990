"""A coating line and its alarms, stepped by hand: the real engine, writer and store, with no sockets."""

import json
import math

from pressledger.drivers import Quality
from pressledger.service.acquisition.device import DeviceHealth
from pressledger.service.acquisition.live import Live
from pressledger.service.acquisition.poller import Poller
from pressledger.service.acquisition.timekeeping import Timekeeper
from pressledger.service.acquisition.writer import Writer
from pressledger.service.alarms.board import board_of
from pressledger.service.alarms.engine import Engine
from pressledger.service.plant.load import load_plant
from pressledger.service.store.polls import Poll
from pressledger.service.times import MINUTE
from support.schemas import validate
from support.works import Works

CHAMBER = "tape/rto/temperature/chamber"
EXCURSION, WARNING = f"excursion/{CHAMBER}", f"warning/{CHAMBER}"
# Tested at 1,500 °F, so under RR the limit is 1,450 °F.
PLANT = """
[devices]
plc = {{ driver = "modbus", url = "tcp://127.0.0.1:9", interval = "1 min" }}
burner = {{ driver = "modbus", url = "tcp://127.0.0.1:9", unit_id = 2, interval = "1 min" }}

[points]
chamber = {{ kind = "analog", unit = "degF", device = "burner", holding = 0, valid = [200, 2200] }}
running = {{ kind = "state", device = "plc", coil = 0{running} }}
damper = {{ kind = "state", device = "plc", coil = 1 }}
fan = {{ kind = "state", device = "plc", coil = 2 }}

[points.glue]
kind = "totalizer"
unit = "kg"
device = "plc"
holding = 0
type = "float32"
max_rate = "60 kg/min"

[controls.rto]
type = "thermal_oxidizer"
temperature = "chamber"
tests = [{{ date = 2025-01-01, temperature = "1500 degF" }}]

[presses.coater]
running = "running"
control = "rto"
bypass = "damper"
hood = "fan"

[[meters]]
point = "glue"
material = "adhesive"
use = "coating"
press = "coater"

[sources.tape]
rule = "rr"
presses = ["coater"]
averaging = "{averaging}"
tests = [{{ date = 2025-01-01, reduction = 95.0 }}]
"""


class Line(Works):
    """`values` is what the devices give; a Quality in the place of a value is a bad reading."""

    def __init__(self, folder, more="", averaging="rolling", running="", now="2026-01-15T12:00"):
        self.toml = PLANT.format(averaging=averaging, running=running)
        super().__init__(folder, self.toml + more, now=now)
        self.values = {"chamber": 1520, "running": 1, "damper": 0, "fan": 1, "glue": 5000}
        self.flow = 10  # kg a minute
        self.down = set()
        self.start()

    def start(self):
        plant, clock = load_plant(self.config, secrets=True), self.clock
        timekeeper = Timekeeper(plant, clock)
        self.writer = Writer(plant.store.path, timekeeper, clock)
        self.poller = Poller(self.writer.submit, clock)
        self.live = Live(plant, clock, clock.now(), self.poller, self.writer, timekeeper)
        self.board, self.engine = board_of(self.live), Engine(self.live)
        self._layouts = {
            device: tuple(
                plant.series(name) for name, point in plant.points.items() if point.device == device
            )
            for device in plant.devices
        }
        self.poller.health.update({device: DeviceHealth(clock.now()) for device in plant.devices})
        self.writer.flush()
        self.engine.sync()

    def stop(self):
        self.writer.flush()
        self.engine.sync()
        self.writer.keeper.close()

    def restart(self):
        self.stop()
        self.start()

    def reload(self, more):
        self.configure(self.toml + more)
        self.live.plant = load_plant(self.config, secrets=True)

    def poll(self):
        for device, layout in self._layouts.items():
            health = self.poller.health[device]
            health.online, health.error = device not in self.down, "connection refused"
            given = [self.values.get(s.point, 0) if health.online else Quality.NO_RESPONSE for s in layout]
            quality = bytes(self._quality(s.point, value) for s, value in zip(layout, given, strict=True))
            values = [math.nan if isinstance(value, Quality) else float(value) for value in given]
            poll = Poll(layout, self.clock.now(), values, quality if any(quality) else None, None, None)
            health.bad_readings += len(quality) - quality.count(0)
            self.poller.latest.note(poll)
            self.writer.submit([poll])

    def _quality(self, point, value):
        if isinstance(value, Quality):
            return value
        low, high = self.live.plant.points[point].valid or (-math.inf, math.inf)
        return Quality.GOOD if low <= value <= high else Quality.OUT_OF_RANGE

    def seconds(self, count, **values):
        """Polled and judged each second, and nothing else."""
        self.values |= values
        for _ in range(count):
            self.poll()
            self.engine.judge()
            self.clock.advance(1)

    def skip(self, minutes, **values):
        """Polled each minute, and looked at only at the end."""
        self.values |= values
        for _ in range(minutes):
            self.poll()
            self.clock.advance((MINUTE - self.clock.now() % MINUTE) / 1000)
            self.values["glue"] += self.flow * self.values["running"]
        self.look()

    def minutes(self, count, **values):
        for _ in range(count):
            self.skip(1, **values)

    def look(self, periods=False):
        self.writer.flush()
        survey, now = self.engine.survey, self.clock.now()
        survey.averages(now)
        survey.meters(now)
        if periods:
            survey.periods(now)
        self.engine.judge()
        self.engine.sync()
        assert not self.board.failing or self.live.writer.problem

    def active(self, *kinds):
        """Messages by key. The disk is that of whoever runs the tests, so it is left out unless asked for."""
        wanted = (
            each for each in self.board.alarms if (each.kind in kinds if kinds else each.kind != "disk")
        )
        return {alarm.key: alarm.message for alarm in wanted if alarm.active}

    def changes(self, kind):
        self.engine.sync()
        history = self.json("alarms", "history", "--kind", kind, "--from", "1970-01-01")
        return [(change["change"], change["time"][11:19]) for change in history]

    def queued(self, kind):
        """The outbox's payloads under one topic, each held to its schema."""
        messages = (each.message for each in self.live.store.outbox.oldest(10_000))
        return [validate(m.topic, json.loads(m.payload)) for m in messages if m.topic.split("/")[2] == kind]
