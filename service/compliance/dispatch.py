"""Keeps head office's excursions the same as the record's: each is sent when it appears, changes or goes."""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import UTC
from typing import Any

from pydantic import BaseModel

from pressledger.service.compliance.history import History
from pressledger.service.compliance.mishaps import clock_events
from pressledger.service.compliance.monitoring import track
from pressledger.service.rules.entries import Downtime, ExcursionCause, Stop, Void
from pressledger.service.rules.excursions import REACH
from pressledger.service.rules.monitors import Monitor, all_monitors
from pressledger.service.rules.results import Excursion
from pressledger.service.rules.spans import Spans
from pressledger.service.store.importing import READINGS_IMPORT
from pressledger.service.store.journal import Record
from pressledger.service.times import DAY, EARLIEST, Millis, to_millis
from pressledger.service.upstream.messages import queue_excursion

KIND = "excursion_sent"
_NOTE = "dispatch"
_AT_A_TIME = 31 * DAY
_GROWING = ("end", "minutes", "worst", "limit")  # while it goes on, these are no news


class Progress(BaseModel):
    """Saves going through the whole record. If it is lost, that is done once more, and nothing is resent."""

    seen: int = 0  # the journal up to here has been acted on
    looked: dict[str, Millis] = {}  # by monitor and its settings: nothing before this can change by itself


def dispatch_excursions(history: History) -> None:
    """Safe to call at any time, from one process at a time."""
    store = history.store
    before = Progress.model_validate(store.notes.get(_NOTE) or {})
    with store.reading():
        after, touched = Progress(seen=store.head().seq), _touched(history, before.seen)
    monitors = all_monitors(history.plant)
    for monitor in monitors:
        name = _fingerprint(history, monitor)
        after.looked[name] = history.now
        fresh = Spans.of(min(before.looked.get(name, EARLIEST + REACH), history.now) - REACH, history.now)
        # Operating time without readings makes no excursion, so there is none before the first.
        first = min(history.first_reading(monitor.point), history.now)
        for start, end in _in_pieces((touched | fresh) & Spans.of(first - REACH, history.now)):
            for excursion in _reconcile(history, monitor, start, end):
                if excursion.ongoing:
                    after.looked[name] = to_millis(excursion.start, UTC)
    if before.looked.keys() != after.looked.keys():
        _end_unwatched(history, {monitor.key for monitor in monitors})
    if monitors or before.looked:
        store.notes.set(_NOTE, after.model_dump())


def _touched(history: History, seen: int) -> Spans:
    """The time that entries, imports and clock steps since `seen` can bear on."""
    plant, store = history.plant, history.store
    if not seen:
        return Spans.of()
    spans = [
        entry.fact.span
        for kind in (Downtime, Stop, ExcursionCause, Void)
        for entry in store.entries.find(kind, voided=True, after=seen)
    ]
    gates = {press.running for press in plant.presses.values()} | {m.during for m in all_monitors(plant)}
    for record in store.journal.find(READINGS_IMPORT, after=seen):
        # How a press was last seen holds until it is seen again.
        nexts = (store.readings.after(plant.series(gate), record.end, good=True) for gate in gates if gate)
        spans.append((record.start, max([record.end, *(at or history.now for at in nexts)])))
    spans += (span for _, misdated in clock_events(store, after=seen) for span in misdated)
    return Spans.from_pairs((start - REACH, end + REACH) for start, end in spans)


def _in_pieces(spans: Spans) -> Iterator[tuple[Millis, Millis]]:
    for start, end in spans:
        yield from ((at, min(at + _AT_A_TIME, end)) for at in range(start, end, _AT_A_TIME))


def _reconcile(history: History, monitor: Monitor, start: Millis, end: Millis) -> list[Excursion]:
    """The range grows until it holds, whole, every excursion in it: those there are, and those sent."""
    with history.store.reading():
        while True:
            found = track(history, monitor, start, end).excursions(start, end)
            sent = _sent(history, monitor, start, end)
            spans = [(start, end), *map(_span, found), *((each.start, each.end) for each in sent.values())]
            whole = min(first for first, _ in spans), max(last for _, last in spans)
            if whole == (start, end):
                break
            start, end = whole
    for excursion in found:
        key = f"{monitor.key}/{_span(excursion)[0]}"
        if key not in sent or _is_news(sent[key].body, excursion.to_json()):
            _send(history, key, excursion.to_json(), _span(excursion))
        sent.pop(key, None)
    for key, gone in sent.items():
        _send(history, key, gone.body | {"ongoing": False, "withdrawn": True}, (gone.start, gone.end))
    return found


def _sent(history: History, monitor: Monitor, start: Millis, end: Millis) -> dict[str, Record]:
    """The standing revision of each that ever lay in the range."""
    journal = history.store.journal
    keys = {each.key for each in journal.find(KIND, start=start, end=end)}
    latest = (journal.latest(KIND, key) for key in sorted(keys) if key.rpartition("/")[0] == monitor.key)
    return {each.key: each for each in latest if each and not each.body["withdrawn"]}


def _end_unwatched(history: History, watched: set[str]) -> None:
    """What was sent of a monitor that has left the configuration stands, but goes on no longer."""
    for key, last in history.store.journal.latest_by_key(KIND).items():
        if last.body["ongoing"] and key.rpartition("/")[0] not in watched:
            _send(history, key, last.body | {"ongoing": False}, (last.start, last.end))


def _is_news(sent: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    ignored = _GROWING if sent["ongoing"] and now["ongoing"] else ()
    return any(sent.get(field) != value for field, value in now.items() if field not in ignored)


def _send(history: History, key: str, excursion: Mapping[str, Any], span: tuple[Millis, Millis]) -> None:
    store = history.store
    with store.writing():
        last = store.journal.latest(KIND, key)
        body = {"withdrawn": False, **excursion, "revision": last.body["revision"] + 1 if last else 1}
        store.journal.append(KIND, key, body, start=span[0], end=span[1])
        queue_excursion(store, history.plant.site.id, body)


def _span(excursion: Excursion) -> tuple[Millis, Millis]:
    return to_millis(excursion.start, UTC), to_millis(excursion.end, UTC)


def _fingerprint(history: History, monitor: Monitor) -> str:
    """Of all in the configuration that bears on its excursions."""
    plant = history.plant
    presses = [(plant.presses[press].running, plant.presses[press].bypass) for press in monitor.presses]
    points = filter(None, [*monitor.points, monitor.during, *(point for pair in presses for point in pair)])
    settings = [(plant.series(name), plant.max_age(name), plant.points[name].when_unknown) for name in points]
    digest = hashlib.sha256(repr((monitor, presses, settings, plant.zone.key)).encode()).hexdigest()
    return f"{monitor.key}/{digest[:16]}"
