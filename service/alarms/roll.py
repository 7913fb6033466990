"""The daemon's alarms: changed in memory at once, and recorded as soon as the store allows."""

import threading
from collections.abc import Iterable, Mapping
from typing import Any

from pressledger.service.alarms import desk
from pressledger.service.alarms.lines import log_change
from pressledger.service.alarms.states import Alarm, AlarmChange, apply, most_urgent_first
from pressledger.service.store import Store

_MOST_UNRECORDED = 10_000  # beyond that the oldest are only in the log


class Roll:
    """Any thread may use it. Only `sync` waits for the disk."""

    def __init__(self) -> None:
        self.alarms: tuple[Alarm, ...] = ()  # the most urgent first
        self.by_key: Mapping[str, Alarm] = {}
        self.seen = 0  # the journal's head at the last sync
        self._unrecorded: list[AlarmChange] = []
        self._messages: Mapping[str, str] = {}
        self._reworded = False
        self._notes: dict[str, Any] = {}
        self._noted: dict[str, Any] = {}
        self._store: Store | None = None
        self._memory = threading.Lock()
        self._syncing = threading.Lock()

    def change(self, changes: Iterable[AlarmChange]) -> None:
        with self._memory:
            alarms = dict(self.by_key)
            for change in changes:
                if alarm := apply(alarms, change):
                    self._unrecorded.append(change)
                    log_change(change, alarm.state == "shelved")
            del self._unrecorded[:-_MOST_UNRECORDED]
            self._show(alarms)

    def reword(self, messages: Mapping[str, str]) -> None:
        """Brings the figures in active alarms up to date."""
        alarms = self.by_key
        if new := {
            key: message
            for key, message in messages.items()
            if (alarm := alarms.get(key)) and alarm.message != message and alarm.active
        }:
            with self._memory:
                self._messages, self._reworded = {**self._messages, **new}, True
                self._show(self.by_key)

    def note(self, key: str, value: Any) -> None:
        """For the store's notes, at the next sync."""
        if self._notes.get(key) != value:
            self._notes = {**self._notes, key: value}

    def noted(self, key: str) -> Any:
        return self._notes.get(key)

    def needs_sync(self, store: Store) -> bool:
        """While any alarm stands, another process may acknowledge or shelve it."""
        waiting = self._unrecorded or self._notes != self._noted
        return bool(self.alarms or waiting) or store is not self._store

    def sync(self, store: Store, site: str, *, with_wording: bool = False) -> None:
        """Records what waits, and takes in what others have done. What it cannot record goes on waiting."""
        with self._syncing:
            if store is not self._store:
                self._noted = {}
            self._take_in(store)  # first, since a store that cannot be written can often be read
            with self._memory:
                waiting, notes, messages = list(self._unrecorded), self._notes, self._messages
                reworded = with_wording and self._reworded
            if waiting or reworded or notes != self._noted:
                with store.writing():
                    desk.record(site, store, waiting, messages)
                    for key, value in notes.items():
                        store.notes.set(key, value)
                with self._memory:
                    done = set(map(id, waiting))
                    self._unrecorded = [each for each in self._unrecorded if id(each) not in done]
                    self._noted, self._reworded = notes, messages != self._messages
                self._take_in(store)

    def _take_in(self, store: Store) -> None:
        with store.reading():
            head, known = store.head().seq, store is self._store
            if known and head == self.seen:
                return
            records = store.journal.find(desk.KIND, after=self.seen) if known else []
            alarms = desk.standing(store)
        for change in map(desk.change_in, records):
            if change.by:
                log_change(change)
        with self._memory:
            for change in self._unrecorded:
                apply(alarms, change)
            self._store, self.seen = store, head
            self._show(alarms)

    def _show(self, alarms: Mapping[str, Alarm]) -> None:
        # Wording belongs to one raising: it must not be carried over to the next.
        self._messages = {
            key: message
            for key, message in self._messages.items()
            if key in alarms and key in self.by_key and alarms[key].raised == self.by_key[key].raised
        }
        self.by_key = {
            key: alarm.model_copy(update={"message": self._messages[key]}) if key in self._messages else alarm
            for key, alarm in alarms.items()
        }
        self.alarms = tuple(most_urgent_first(self.by_key.values()))
