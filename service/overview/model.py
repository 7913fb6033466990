"""The overview's parts. Their JSON is public: add fields, and never rename one.

Whatever is not known to be so now is None, never its last value.
"""

import datetime as dt
from typing import Literal

from pressledger.service.alarms.averages import Average
from pressledger.service.alarms.states import Alarm
from pressledger.service.rules.results import Balance, Result


class MonitorView(Average):
    value: float | None  # the parameter now
    state: Literal["excursion", "warning", "stopped", "unknown", "normal"]  # the first that applies


class BypassView(Result):
    station: str | None  # None: the whole press
    point: str
    open: bool | None


class PressView(Result):
    press: str
    control: str | None
    monitored: bool  # it has a running point
    running: bool | None
    bypasses: tuple[BypassView, ...]


class MonthView(Result):
    source: str
    as_of: dt.datetime | None  # None, like `balance`, until it has been worked out
    balance: Balance | None  # the period so far, without its working
    summary: str  # for people


class DeviceView(Result):
    device: str
    driver: str
    online: bool | None
    since: dt.datetime | None  # when that began; known only inside the daemon
    error: str | None
    last_reading: dt.datetime | None  # good or bad


class PointView(Result):
    point: str
    kind: str
    unit: str
    device: str | None
    value: float | None  # only while `quality` is good
    quality: str  # as `readings` names it; or `stale`, or `unread`
    time: dt.datetime | None


class UplinkView(Result):
    configured: bool
    connected: bool | None
    problem: str | None
    refused: str | None
    waiting: int | None  # messages in the outbox
    oldest: dt.datetime | None


class Overview(Result):
    site: str
    name: str
    time: dt.datetime
    running: bool  # the daemon
    started: dt.datetime | None  # known only inside the daemon
    problems: tuple[str, ...]  # sentences on why this overview may be behind the plant
    alarms: tuple[Alarm, ...]  # the most urgent first
    monitors: tuple[MonitorView, ...]
    presses: tuple[PressView, ...]
    months: tuple[MonthView, ...]
    devices: tuple[DeviceView, ...]
    points: tuple[PointView, ...]
    uplink: UplinkView
