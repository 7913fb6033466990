"""/metrics and /healthz. What is unknown has no sample: it is never given as zero."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import get_args

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from pressledger.service.acquisition.live import Live
from pressledger.service.alarms.states import RANK, State
from pressledger.service.overview.model import Overview
from pressledger.service.store.files import DATABASE_FILES
from pressledger.service.version import VERSION
from pressledger.service.web.exchange import Reply, json_reply

# A metric's name, the field that it is read from, and its meaning.
_OF_A_DEVICE = (
    ("device_up", "online", "1 while the device answers."),
    ("polls_total", "polls", "Polls that were logged, answered or not."),
    ("missed_polls_total", "missed_polls", "Polls that could not be made at their time."),
    ("bad_readings_total", "bad_readings", "Readings whose quality was not good."),
    ("poll_duration_seconds", "poll_seconds", "How long the last answer took."),
    ("poll_lateness_seconds", "lateness_seconds", "How long after its time the last poll began."),
    ("poll_worst_lateness_seconds", "worst_lateness_seconds", "The greatest lateness since the start."),
)
_OF_A_MONITOR = (
    ("monitor_value", "value", "The parameter now, in `unit`."),
    ("monitor_average", "average", "Its 3-hour average, in `unit`."),
    ("monitor_limit", "limit", "The nearer of its limits, in `unit`."),
    ("monitor_margin", "margin", "From the average to that limit, in `unit`; negative beyond it."),
)
_MONITOR_LABELS = ("source", "subject", "parameter", "point", "unit")


def health(live: Live, now: Overview, private: bool) -> Reply:
    """Failing means that readings or alarms are being lost here. A fault elsewhere only degrades it."""
    failing = list(now.problems)
    lesser = [f"Device {each.device} is down." for each in now.devices if each.online is False]
    lesser += (f"Not working: {name}." for name in live.failing)
    if now.uplink.connected is False:
        lesser.append("The broker cannot be reached.")
    if live.clock_doubt:
        lesser.append("The clock is in doubt.")
    if live.refused_reload:
        lesser.append("The last reload was refused.")
    status = "failing" if failing else "degraded" if lesser else "ok"
    reasons = {} if private else {"problems": failing + lesser}
    return json_reply({"status": status, **reasons}, 503 if failing else 200)


def metrics(live: Live, now: Overview) -> Reply:
    return Reply(generate_latest(_Collector(live, now)), CONTENT_TYPE_PLAIN_0_0_4)


class _Collector:
    def __init__(self, live: Live, now: Overview) -> None:
        self._live = live
        self._now = now

    def collect(self) -> Iterator[Metric]:
        live, now = self._live, self._now
        yield _family("info", "Always 1.", ("site", "version"), [((now.site, VERSION), 1)])
        yield from _polling(live)
        yield from _storage(live)
        yield from _uplink(now)
        yield from _compliance(now)
        yield from ProcessCollector(registry=None).collect()


def _polling(live: Live) -> Iterator[Metric]:
    devices = dict(live.devices)
    for name, field, meaning in _OF_A_DEVICE:
        samples = [
            ((device,), None if field == "poll_seconds" and not health.online else getattr(health, field))
            for device, health in devices.items()
        ]
        yield _family(name, meaning, ("device",), samples)
    yield _single("clock_doubtful", "1 while the clock is not believed.", live.clock_doubt is not None)
    yield _single("failing_jobs", "Jobs and parts of the daemon that are failing.", len(live.failing))


def _storage(live: Live) -> Iterator[Metric]:
    writer, folder = live.writer, live.plant.store.path
    yield _single("store_up", "1 while readings are being stored.", writer.problem is None)
    yield _single("buffered_readings", "Readings that wait in memory for the store.", writer.buffered)
    yield _single("dropped_readings_total", "Readings for which memory had no room.", writer.dropped)
    with suppress(OSError):
        disk = shutil.disk_usage(folder)
        yield _single("disk_free_bytes", "Free space on the store's disk.", disk.free)
        yield _single("disk_size_bytes", "The size of that disk.", disk.total)
        size = sum(path.stat().st_size for name in DATABASE_FILES if (path := folder / name).exists())
        yield _single("store_size_bytes", "The size of the record.", size)


def _uplink(now: Overview) -> Iterator[Metric]:
    uplink = now.uplink
    age = (now.time - uplink.oldest).total_seconds() if uplink.oldest else 0.0
    yield _single("uplink_up", "1 while the broker is connected.", uplink.connected)
    yield _single("outbox_messages", "Messages that wait to be sent.", uplink.waiting)
    yield _single(
        "outbox_age_seconds", "How long the oldest has waited.", None if uplink.waiting is None else age
    )


def _compliance(now: Overview) -> Iterator[Metric]:
    monitors = [([getattr(each, label) for label in _MONITOR_LABELS], each) for each in now.monitors]
    for name, field, meaning in _OF_A_MONITOR:
        yield _family(name, meaning, _MONITOR_LABELS, ((key, getattr(each, field)) for key, each in monitors))
    out = ((key, None if each.average is None else each.excursion is not None) for key, each in monitors)
    yield _family("monitor_excursion", "1 during an excursion.", _MONITOR_LABELS, out)

    margins = (
        ((month.source, standard.symbol, standard.unit), standard.margin)
        for month in now.months
        if month.balance and (standard := month.balance.standard)
    )
    meaning = "From the period's deciding figure so far to its limit, in `unit`; negative beyond it."
    yield _family("balance_margin", meaning, ("source", "figure", "unit"), margins)

    states = get_args(State)
    found = [(alarm.priority, alarm.state) for alarm in now.alarms]
    counts = (((priority, state), found.count((priority, state))) for priority in RANK for state in states)
    yield _family("alarms", "Alarms that are not over.", ("priority", "state"), counts)


def _single(name: str, meaning: str, value: float | None) -> Metric:
    return _family(name, meaning, (), [((), value)])


def _family(
    name: str, meaning: str, labels: Sequence[str], samples: Iterable[tuple[Sequence[str], float | None]]
) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"pressledger_{name}", meaning, labels=labels)
    for values, value in samples:
        if value is not None:
            family.add_metric(values, float(value))
    return family
