"""Tells people of alarms, and escalates those that nobody acknowledges.

There is no queue to lose. What a recipient has been told is compared with the alarms as they are, and the
difference goes as one notice, however long its service was out of reach.
"""

import asyncio
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC
from typing import TypeAlias

from pressledger.service.acquisition.live import Live
from pressledger.service.alarms.board import board_of
from pressledger.service.alarms.delivery import Notice, deliver
from pressledger.service.alarms.states import RANK, Alarm, change_of
from pressledger.service.errors import PressledgerError
from pressledger.service.plant.alarms import Recipient
from pressledger.service.plant.fields import millis
from pressledger.service.plant.model import Plant
from pressledger.service.times import Millis, stamp, to_millis
from pressledger.service.views.tables import when

# By alarm: since when it had asked for attention, and whether it was active, when the recipient last heard.
Told: TypeAlias = Mapping[str, tuple[Millis, bool]]

_FIRST_RETRY, _LONGEST_RETRY = 15.0, 300.0  # seconds
_BETWEEN_NOTICES = 30.0  # so that a flood of alarms is a few notices
_MOST_LINES = 20


def depends_on(live: Live) -> object:
    """Not before the alarms are known, or every one would seem to have cleared."""
    return (board_of(live).evaluated is not None and live.plant.alarms.notices) or None


async def run(live: Live) -> None:
    async with asyncio.TaskGroup() as group:  # one slow service holds up no other
        for name, recipient in live.plant.alarms.notices.items():
            group.create_task(Courier(live, name, recipient).run())


class Courier:
    def __init__(self, live: Live, name: str, recipient: Recipient) -> None:
        self._live, self._board = live, board_of(live)
        self._name, self._recipient = name, recipient
        self._note = f"told/{name}"
        self._not_before, self._retry = -math.inf, _FIRST_RETRY

    async def run(self) -> None:
        await asyncio.to_thread(self.recall)
        while True:
            await self.tell()
            await self._live.clock.sleep(1)

    def recall(self) -> None:
        """Without the record, a recipient may be told twice, which is better than not at all."""
        with suppress(PressledgerError):
            if self._board.roll.noted(self._note) is None:
                self._board.roll.note(self._note, self._live.store.notes.get(self._note) or {})

    async def tell(self) -> None:
        live, roll = self._live, self._board.roll
        if live.clock.monotonic() < self._not_before:
            return
        told: Told = roll.noted(self._note) or {}
        alarms = {alarm.key: alarm for alarm in roll.alarms}
        news = [alarm for alarm in alarms.values() if self._is_news(alarm, told)]
        settled = {key for key, alarm in alarms.items() if alarm.active or alarm in news}
        cleared = [key for key, (_, active) in told.items() if active and key not in settled]
        if not (news or cleared) or not await self._send(news, cleared):
            return
        still = {key: (since, active and key not in cleared) for key, (since, active) in told.items()}
        still |= {alarm.key: (_asks_since(alarm), alarm.active) for alarm in news}
        roll.note(self._note, {key: heard for key, heard in still.items() if key in alarms})
        if self._recipient.after:
            time = stamp(live.clock.now(), live.plant.zone)
            roll.change(change_of(alarm, "escalated", time, to=self._name) for alarm in news)

    def _is_news(self, alarm: Alarm, told: Told) -> bool:
        recipient = self._recipient
        if alarm.state == "shelved" or RANK[alarm.priority] < RANK[recipient.priority]:
            return False
        if alarm.key in told and told[alarm.key][0] == _asks_since(alarm):
            return False
        if recipient.after is None:
            return True
        waited = self._live.clock.now() - _asks_since(alarm)
        return alarm.state == "unacknowledged" and waited >= millis(recipient.after)

    async def _send(self, news: Sequence[Alarm], cleared: Sequence[str]) -> bool:
        title, body = _words(self._live.plant, self._recipient, news, cleared)
        priority = next((alarm.priority for alarm in news if alarm.active), None)
        reason = await deliver(self._recipient.url.get_secret_value(), Notice(title, body, priority))
        self._board.undelivered = {**self._board.undelivered, self._name: reason}
        self._not_before = self._live.clock.monotonic() + (self._retry if reason else _BETWEEN_NOTICES)
        self._retry = min(2 * self._retry, _LONGEST_RETRY) if reason else _FIRST_RETRY
        return reason is None


def _asks_since(alarm: Alarm) -> Millis:
    return to_millis(alarm.unshelved or alarm.raised, UTC)


def _words(
    plant: Plant, recipient: Recipient, news: Sequence[Alarm], cleared: Sequence[str]
) -> tuple[str, str]:
    """The title and the body. `news` has the most urgent first."""
    lines = [
        f"{alarm.priority.upper()} {alarm.key}, {when(alarm.raised, plant.zone)}: {alarm.message} "
        + (f"It cleared at {when(alarm.cleared, plant.zone)}." if alarm.cleared else alarm.action)
        for alarm in news
    ] + [f"Cleared: {key}" for key in cleared]
    if news:
        unseen = f", unacknowledged for {recipient.after}" if recipient.after else ""
        first = f"{news[0].priority.upper()} alarm {news[0].key}{unseen}"
    else:
        first = f"cleared: {cleared[0]}"
    title = f"{plant.site.name}: {first}" + f", and {len(lines) - 1} more" * (len(lines) > 1)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"And {len(lines) - _MOST_LINES} more; see `pressledger alarms`."]
    return title, "\n\n".join(lines)
