"""The overview as tables for a terminal. What is abnormal is in capitals, so colour is never alone."""

import datetime as dt
from collections.abc import Sequence

from pressledger.service.alarms.states import Alarm
from pressledger.service.overview.model import (
    DeviceView,
    MonitorView,
    Overview,
    PointView,
    PressView,
    UplinkView,
)
from pressledger.service.views.tables import Table, when
from pressledger.service.wording import amount, duration, number, symbol

NOT_RUNNING = "The daemon is not running: nothing is being logged, and alarms are as it left them."


def alarms_table(alarms: Sequence[Alarm], zone: dt.tzinfo) -> Table:
    rows = [
        (
            f"{alarm.priority.upper()}\n{_alarm_state(alarm, zone)}",
            when(alarm.raised, zone).replace(" ", "\n", 1),
            f"{alarm.key}\n{alarm.message}" + (f" {alarm.action}" if alarm.active else ""),
        )
        for alarm in alarms
    ]
    return Table("Alarms", ("State", "Raised", "Alarm"), rows)


def _alarm_state(alarm: Alarm, zone: dt.tzinfo) -> str:
    if alarm.shelved_until:
        return f"shelved by {alarm.shelved_by}\nuntil {when(alarm.shelved_until, zone)[5:16]}"
    if alarm.state == "cleared":
        return "cleared, not\nacknowledged"
    return f"acknowledged\nby {alarm.acknowledged_by}" if alarm.acknowledged else "UNACKNOWLEDGED"


def monitors_table(monitors: Sequence[MonitorView]) -> Table:
    names = [monitor.name for monitor in monitors]
    rows = [
        (
            each.name if names.count(each.name) == 1 else f"{each.name} ({each.source})",
            number(each.value),
            number(each.average) + "*" * each.provisional,
            _limits(each),
            "" if each.margin is None else f"{'+' * (each.margin > 0)}{number(each.margin, 3)}",
            symbol(each.unit),
            _monitor_state(each),
        )
        for each in monitors
    ]
    provisional = any(each.provisional for each in monitors)
    note = "* Provisional: its three hours are not complete, so it is not judged." * provisional
    return Table(
        "Three-hour averages", ("Monitor", "Now>", "Average>", "Limit>", "Margin>", "", "State"), rows, note
    )


def _limits(monitor: MonitorView) -> str:
    bounds = (("≥", monitor.low), ("≤", monitor.high))
    return " ".join(f"{sign} {number(at, 6)}" for sign, at in bounds if at is not None) or "none"


def _monitor_state(monitor: MonitorView) -> str:
    if monitor.state == "warning" and monitor.warning:
        return f"BREAKS IN {duration(monitor.warning.minutes)}"
    return monitor.state if monitor.state in ("normal", "stopped") else monitor.state.upper()


def presses_table(presses: Sequence[PressView]) -> Table:
    rows = [(each.press, _running(each), _bypasses(each), each.control or "") for each in presses]
    return Table("Presses", ("Press", "State", "Bypass", "Control"), rows)


def presses_line(presses: Sequence[PressView]) -> str:
    return "; ".join(
        f"{each.press} {_running(each)}" + f", bypass {_bypasses(each)}" * bool(each.bypasses)
        for each in presses
    )


def _running(press: PressView) -> str:
    return {True: "running", False: "stopped", None: "UNKNOWN" if press.monitored else "not monitored"}[
        press.running
    ]


def _bypasses(press: PressView) -> str:
    words = {True: "open" if press.running is False else "OPEN", False: "closed", None: "UNKNOWN"}
    return ", ".join(f"{each.station or ''} {words[each.open]}".strip() for each in press.bypasses)


def months_table(overview: Overview) -> Table:
    rows = [
        (each.source, each.balance.period if each.balance else "", each.summary) for each in overview.months
    ]
    return Table("The period so far", ("Source", "Period", "Balance"), rows)


def devices_table(devices: Sequence[DeviceView], zone: dt.tzinfo) -> Table:
    rows = [
        (
            each.device,
            each.driver,
            {True: "answering", False: "DOWN", None: "unknown"}[each.online],
            when(each.last_reading, zone, seconds=True) if each.last_reading else "never",
        )
        for each in devices
    ]
    return Table("Devices", ("Device", "Driver", "State", "Last poll"), rows)


def devices_line(devices: Sequence[DeviceView]) -> str:
    down = [each.device for each in devices if each.online is False]
    answering = f"{sum(each.online is True for each in devices)} of {len(devices)} devices answering"
    return f"{answering}; DOWN: {', '.join(down)}" if down else answering


def points_table(points: Sequence[PointView], zone: dt.tzinfo) -> Table:
    rows = [
        (
            each.point,
            _value(each),
            "good" if each.quality == "good" else each.quality.replace("_", " ").upper(),
            when(each.time, zone, seconds=True) if each.time else "",
        )
        for each in points
    ]
    return Table("Latest values", ("Point", "Value>", "Quality", "Time"), rows)


def _value(point: PointView) -> str:
    if point.kind == "state" and point.value is not None:
        return "true" if point.value else "false"
    return amount(point.value, point.unit, 8 if point.kind == "totalizer" else 5)


def uplink_line(uplink: UplinkView, zone: dt.tzinfo) -> str:
    if not uplink.configured:
        link = "No broker is configured"
    elif uplink.connected is None:
        link = "The link to the broker is unknown"
    else:
        link = "The broker is connected" if uplink.connected else "The broker is NOT CONNECTED"
    why = f" ({reason})" if (reason := uplink.refused or uplink.problem) else ""
    if not uplink.waiting or not uplink.oldest:
        return f"{link}{why}. The outbox is {'unknown' if uplink.waiting is None else 'empty'}."
    messages = "1 message" if uplink.waiting == 1 else f"{uplink.waiting:,} messages"
    return f"{link}{why}. The outbox holds {messages}, the oldest from {when(uplink.oldest, zone)}."
