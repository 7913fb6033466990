"""Each part of the overview, from the newest readings and what was last worked out."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cache

from pressledger.drivers import Quality
from pressledger.service.acquisition.device import DeviceHealth
from pressledger.service.acquisition.latest import Sample
from pressledger.service.alarms.averages import Average, name_of
from pressledger.service.alarms.board import AVERAGES_LAST, parameter_now, value_now
from pressledger.service.alarms.months import REFRESH, Month
from pressledger.service.alarms.states import Alarm
from pressledger.service.overview.model import (
    BypassView,
    DeviceView,
    MonitorView,
    MonthView,
    PointView,
    PressView,
)
from pressledger.service.plant.fields import millis
from pressledger.service.plant.model import Plant
from pressledger.service.rules.monitors import Monitor, all_monitors
from pressledger.service.times import Millis, stamp, to_millis
from pressledger.service.views.balance import against_limit, ruled_out


def points(plant: Plant, samples: Mapping[str, Sample], now: Millis) -> tuple[PointView, ...]:
    stamped = cache(lambda time: stamp(time, plant.zone))  # a device's points share their time
    ages: dict[object, int] = {}
    found = []
    for name, point in plant.points.items():
        sample, quality = samples.get(name), "unread"
        if sample:
            alike = name if point.max_age or point.open else (point.device,)
            age = ages.get(alike) or ages.setdefault(alike, plant.max_age(name))
            quality = "stale" if abs(now - sample.time) > age else sample.quality.name.lower()
        found.append(
            PointView(
                point=name,
                kind=point.kind,
                unit=point.unit or "",
                device=point.device,
                value=sample.value if sample and quality == "good" else None,
                quality=quality,
                time=stamped(sample.time) if sample else None,
            )
        )
    return tuple(found)


def monitors(
    plant: Plant, averages: Sequence[Average], samples: Mapping[str, Sample], now: Millis
) -> tuple[MonitorView, ...]:
    fresh = {each.key: each for each in averages if abs(now - to_millis(each.as_of, dt.UTC)) <= AVERAGES_LAST}
    found = []
    for monitor in all_monitors(plant):
        average = fresh.get(monitor.key) or _unknown(plant, monitor, now)
        value = parameter_now(plant, samples, monitor, now)
        gates = [plant.presses[press].running for press in monitor.presses] or [monitor.during]
        stopped = all(gate and value_now(plant, samples, gate, now) == 0 for gate in gates)
        warning = None if stopped else average.warning
        states = {
            "excursion": average.excursion,
            "warning": warning and warning.minutes * 60_000 <= millis(plant.alarms.warn_within),
            "stopped": stopped,
            "unknown": value is None or monitor.key not in fresh,
        }
        state = next((state for state, applies in states.items() if applies), "normal")
        found.append(MonitorView.model_validate(dict(average, value=value, state=state, warning=warning)))
    return tuple(found)


def _unknown(plant: Plant, monitor: Monitor, now: Millis) -> Average:
    limit = monitor.limit_at(now)
    named = ("key", "source", "subject", "parameter", "point", "unit", "averaging", "citation")
    return Average.model_validate(
        {field: getattr(monitor, field) for field in named}
        | dict.fromkeys(("average", "judged", "margin", "excursion", "warning"))
        | dict.fromkeys(("operating", "counted", "provisional"), False)
        | {
            "name": name_of(monitor.subject, monitor.parameter, monitor.point),
            "as_of": stamp(now, plant.zone),
            "low": limit.low,
            "high": limit.high,
            "limit": limit.high if limit.low is None else limit.low,
        }
    )


def presses(plant: Plant, samples: Mapping[str, Sample], now: Millis) -> tuple[PressView, ...]:
    def state(point: str | None) -> bool | None:
        value = value_now(plant, samples, point, now) if point else None
        return None if value is None else bool(value)

    found = []
    for name, press in plant.presses.items():
        valves = {None: press.bypass} | {station: each.bypass for station, each in press.stations.items()}
        bypasses = tuple(
            BypassView(station=station, point=point, open=state(point))
            for station, point in valves.items()
            if point
        )
        found.append(
            PressView(
                press=name,
                control=press.control,
                monitored=press.running is not None,
                running=state(press.running),
                bypasses=bypasses,
            )
        )
    return tuple(found)


def months(plant: Plant, worked_out: Sequence[Month], now: Millis) -> tuple[MonthView, ...]:
    fresh = {
        month.balance.source: month
        for month in worked_out
        if abs(now - to_millis(month.as_of, dt.UTC)) <= 3 * REFRESH
    }
    return tuple(
        MonthView(source=source, as_of=month.as_of, balance=month.balance, summary=_summary(plant, month))
        if (month := fresh.get(source))
        else MonthView(source=source, as_of=None, balance=None, summary="Not worked out yet.")
        for source in plant.sources
    )


def _summary(plant: Plant, month: Month) -> str:
    balance = month.balance
    sentences = [f"{against_limit(balance.standard, plant.site.units)}."] if balance.standard else []
    if balance.status == "exceeds":
        sentences = ["Exceeds so far.", *sentences, *ruled_out(balance)]
    if balance.heading and balance.heading.margin < 0:
        sentences.append(f"By the period's end {against_limit(balance.heading, plant.site.units)}.")
    if blocking := [f"{flag.code} ({flag.subject})" for flag in balance.flags if flag.blocking]:
        sentences.append(f"Held up by {', '.join(blocking[:3])}{', …' * (len(blocking) > 3)}.")
    return " ".join(sentences) or ("Nothing used so far." if balance.status == "idle" else "")


def live_devices(
    plant: Plant, health: Mapping[str, DeviceHealth], seen: Sequence[PointView]
) -> tuple[DeviceView, ...]:
    last = _last_readings(seen)
    return tuple(
        DeviceView(
            device=name,
            driver=device.driver,
            online=known.online if (known := health.get(name)) else None,
            since=stamp(known.since, plant.zone) if known else None,
            error=known.error if known else None,
            last_reading=last.get(name),
        )
        for name, device in plant.devices.items()
    )


def stored_devices(
    plant: Plant, seen: Sequence[PointView], alarms: Sequence[Alarm], running: bool
) -> tuple[DeviceView, ...]:
    """A device is as its newest readings say, for as long as those stand and the daemon runs."""
    last, online = _last_readings(seen), dict[str | None, bool]()
    for point in seen:
        if running and point.quality not in ("stale", "unread"):
            answered = point.quality != Quality.NO_RESPONSE.name.lower()
            online[point.device] = answered or online.get(point.device, False)
    errors = {alarm.subject: alarm.message for alarm in alarms if alarm.kind == "device" and alarm.active}
    return tuple(
        DeviceView(
            device=name,
            driver=device.driver,
            online=online.get(name),
            since=None,
            error=errors.get(name) if online.get(name) is False else None,
            last_reading=last.get(name),
        )
        for name, device in plant.devices.items()
    )


def _last_readings(seen: Sequence[PointView]) -> dict[str | None, dt.datetime]:
    last: dict[str | None, dt.datetime] = {}
    for point in seen:
        if point.time and point.time >= last.get(point.device, point.time):
            last[point.device] = point.time
    return last
