"""The alarms as the record has them. Any process can list, acknowledge and shelve them."""

from collections.abc import Collection, Iterable, Mapping
from datetime import UTC
from typing import Any

from pressledger.service.alarms.states import Alarm, AlarmChange, Change, apply, change_of, most_urgent_first
from pressledger.service.errors import InputError, no_such
from pressledger.service.plant.fields import millis
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.store.journal import Record
from pressledger.service.times import Millis, stamp, to_millis
from pressledger.service.upstream.messages import queue_alarm

KIND = "alarm"
# The alarms that are not over, so that finding them takes no longer as the journal grows.
_STANDING = "alarms"
_LONGEST_NAME, _LONGEST_REASON = 100, 1_000


def standing(store: Store) -> dict[str, Alarm]:
    with store.reading():
        if (kept := store.notes.get(_STANDING)) is None:
            kept = [record.body["state"] for record in store.journal.latest_by_key(KIND).values()]
    return {alarm.key: alarm for alarm in map(Alarm.model_validate, kept) if not alarm.is_over}


def current(store: Store, now: Millis) -> list[Alarm]:
    """Those that are active, unacknowledged or shelved. A shelf runs out with or without the daemon."""
    alarms = standing(store)
    for alarm in list(alarms.values()):
        if alarm.shelved_until and to_millis(alarm.shelved_until, UTC) <= now:
            apply(alarms, change_of(alarm, "unshelved", alarm.shelved_until))
    return most_urgent_first(alarms.values())


def changes(
    store: Store,
    start: Millis,
    end: Millis,
    *,
    kinds: Collection[str] = (),
    priorities: Collection[str] = (),
    subjects: Collection[str] = (),
) -> list[AlarmChange]:
    """Oldest first. A filter that is empty lets everything through."""
    return [
        change
        for change in map(change_in, store.journal.find(KIND, start=start, end=end))
        if selected(change, kinds, priorities, subjects)
    ]


def selected(
    item: Alarm | AlarmChange, kinds: Collection[str], priorities: Collection[str], subjects: Collection[str]
) -> bool:
    """The subject `rto` also selects `line1/rto/temperature/chamber`."""
    return (
        (not kinds or item.kind in kinds)
        and (not priorities or item.priority in priorities)
        and (not subjects or any(f"/{subject}/" in f"/{item.subject}/" for subject in subjects))
    )


def change_in(record: Record) -> AlarmChange:
    return AlarmChange.model_validate({**record.body["change"], "seq": record.seq})


def acknowledge(plant: Plant, store: Store, key: str, by: str, now: Millis) -> Alarm:
    """One that is acknowledged already stays so, under the first name."""
    return _act(plant, store, key, "acknowledged", by, now)


def shelve(plant: Plant, store: Store, key: str, by: str, now: Millis, until: Millis, why: str) -> Alarm:
    longest = plant.alarms.longest_shelf
    if not now < until <= now + millis(longest):
        raise InputError(f"a shelf must end after now, and within {longest} (alarms.longest_shelf)")
    if not 0 < len(why.strip()) <= _LONGEST_REASON:
        raise InputError(f"say why it is shelved, in at most {_LONGEST_REASON:,} characters")
    return _act(plant, store, key, "shelved", by, now, until=stamp(until, plant.zone), why=why.strip())


def unshelve(plant: Plant, store: Store, key: str, by: str, now: Millis) -> Alarm:
    return _act(plant, store, key, "unshelved", by, now)


def record(site: str, store: Store, new: Iterable[AlarmChange], messages: Mapping[str, str] = {}) -> None:
    """Journal and outbox together. A change that another process has overtaken is left out.

    `messages` brings the figures in active alarms up to date, which is no change of state.
    """
    with store.writing():
        alarms = standing(store)
        for change in new:
            if alarm := apply(alarms, change):
                body = {"change": change.model_dump(mode="json", exclude={"seq"}), "state": alarm.to_json()}
                at = to_millis(change.time, UTC)
                written = store.journal.append(KIND, alarm.key, body, start=at, end=at + 1)
                queue_alarm(store, site, change_in(written).to_json())
        kept = [
            alarm.to_json() | {"message": messages.get(key, alarm.message)} for key, alarm in alarms.items()
        ]
        store.notes.set(_STANDING, kept)


def _act(plant: Plant, store: Store, key: str, change: Change, by: str, now: Millis, **details: Any) -> Alarm:
    if not 0 < len(by.strip()) <= _LONGEST_NAME:
        raise InputError(f"give a person's name, of at most {_LONGEST_NAME} characters")
    time = stamp(now, plant.zone)
    with store.writing():
        alarms = standing(store)
        if key not in alarms:
            raise InputError(no_such("current alarm", key[:200], alarms))
        alarm = alarms[key]
        if change == "unshelved" and not alarm.shelved_until:
            raise InputError(f"{key} is not shelved")
        # A shelf that ran out while no daemon was there to say so.
        steps = [change_of(alarm, "unshelved", time)] * (change == "acknowledged")
        steps.append(change_of(alarm, change, time, by=by.strip(), **details))
        record(plant.site.id, store, steps)
    for step in steps:
        alarm = apply(alarms, step) or alarm
    return alarm
