"""Empties the outbox into the broker.

One message is in flight at a time, oldest first, and it leaves the outbox only once the broker has taken it.
A refused message holds back the rest of its topic, and nothing else. So, whatever fails and whenever, a
topic's messages arrive in order, and a retained revision is never replaced by an older one.
"""

import asyncio
import logging
from collections import Counter
from contextlib import closing
from dataclasses import dataclass

from aiomqtt import Will

from pressledger.service.clock import Clock
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.store.errors import StoreError
from pressledger.service.store.outbox import Message
from pressledger.service.times import iso
from pressledger.service.upstream.connecting import connect
from pressledger.service.upstream.link import Link, LinkError
from pressledger.service.upstream.messages import status_message
from pressledger.service.upstream.retrying import Backoff, Outage

log = logging.getLogger(__name__)

_LOOK_EVERY = 1  # seconds; commands queue messages too, from other processes
_PAGE = 100
# Some brokers refuse a message by hanging up on it, or by never answering.
_FAILURES_THAT_ARE_A_REFUSAL = 3


@dataclass(frozen=True)
class Health:
    connected: bool
    problem: str | None  # why nothing can be sent
    refused: str | None  # what the broker will not take, and why


class Uplink:
    def __init__(self, plant: Plant, store: Store, clock: Clock) -> None:
        self._plant = plant
        self._outbox = store.outbox
        self._clock = clock
        self._connected = False
        self._broker = Outage(log, "the broker is out of reach, so messages wait", "the broker is back")
        self._store = Outage(log, "nothing can be sent from the outbox", "the outbox works again")
        self._refusal = Outage(log, "messages stay queued", "the broker takes every message again")
        self._taken: list[int] = []  # by the broker, and yet to be removed
        self._failures: Counter[str] = Counter()  # by topic: connections lost in a row while sending
        self._refused: dict[str, str] = {}  # by topic: the reason
        self._held: set[str] = set()  # the topics that were refused since the last retry began
        self._held_until_seq = 0  # the outbox up to here has only held messages
        self._just_refused = False
        self._retry_at: float | None = None
        self._retries = Backoff(15, 300)

    @property
    def health(self) -> Health:
        return Health(self._connected, self._broker.problem or self._store.problem, self._refusal.problem)

    async def run(self) -> None:
        """For ever; cancel it to stop."""
        if (settings := self._plant.upstream) is None:
            return await asyncio.Future()
        site = self._plant.site.id
        delays = Backoff(1, 60)
        while True:
            now = iso(self._clock.now(), self._plant.zone)
            offline = status_message(site, online=False, connected_at=now)
            will = Will(offline.topic, offline.payload, qos=1, retain=True)
            try:
                link = await connect(settings, f"pressledger-{site}", self._clock, will=will)
                with closing(link), delays.reset_if_steady(self._clock):
                    await self._serve(link, status_message(site, online=True, connected_at=now))
            except LinkError as error:
                if self._connected and self._just_refused:
                    # Mosquitto 2.0.11 hangs up after each refusal. That is no outage, and backing off
                    # would keep waiting whatever is behind a row of refused topics.
                    delays.reset()
                else:
                    self._connected = False
                    self._broker.note(f"{settings.url}: {error}")
                self._just_refused = False
            await self._clock.sleep(delays.take())

    async def _serve(self, link: Link, online: Message) -> None:
        announced = False
        while True:
            if self._retry_at is not None and self._clock.monotonic() >= self._retry_at:
                self._held.clear()
                self._held_until_seq, self._retry_at = 0, None
            announced = announced or await self._offer(link, online)
            try:
                await self._drain(link)
                self._store.end()
            except StoreError as error:
                self._store.note(str(error))
            await link.idle(_LOOK_EVERY)

    async def _drain(self, link: Link) -> None:
        await self._remove_taken()
        while page := await asyncio.to_thread(self._outbox.oldest, _PAGE, self._held_until_seq):
            for queued in page:
                if not await self._offer(link, queued.message):
                    self._held_until_seq = queued.seq
                    continue
                self._taken.append(queued.seq)
                # Minute values come by the thousand and are not retained, so a page shares one commit.
                if not queued.message.droppable:
                    await self._remove_taken()
            await self._remove_taken()
        # Every topic has had its turn: one that is not held was taken, or has nothing left to send.
        self._refused = {topic: why for topic, why in self._refused.items() if topic in self._held}
        if not self._refused:
            self._refusal.end()
            self._retries.reset()
        elif self._retry_at is None:
            self._retry_at = self._clock.monotonic() + self._retries.take()

    async def _remove_taken(self) -> None:
        if self._taken:
            await asyncio.to_thread(self._outbox.remove, tuple(self._taken))
            self._taken.clear()

    async def _offer(self, link: Link, message: Message) -> bool:
        """Whether the broker took it."""
        topic = message.topic
        if topic in self._held:
            return False
        try:
            reason = await link.send(topic, message.payload, message.retain)
        except LinkError as error:
            if not self._just_refused:
                self._failures[topic] += 1
                if self._failures[topic] >= _FAILURES_THAT_ARE_A_REFUSAL:
                    self._hold(topic, f"each time it is sent, {error}")
            raise
        self._note_answer(link)
        self._failures.pop(topic, None)
        if reason:
            self._hold(topic, reason)
        return reason is None

    def _note_answer(self, link: Link) -> None:
        """Only an answered message proves a connection: a sick broker can accept one and do no more."""
        if not self._connected and self._broker.problem is None:
            version = "5" if link.reports_refusals else "3.1.1, which cannot report a refused message"
            log.info("connected to the broker with MQTT %s", version)
        self._broker.end()
        self._connected, self._just_refused = True, False

    def _hold(self, topic: str, reason: str) -> None:
        self._just_refused = True
        self._held.add(topic)
        self._refused[topic] = reason
        first, why = next(iter(self._refused.items()))
        others = f" and {len(self._refused) - 1} more" if len(self._refused) > 1 else ""
        self._refusal.note(f"the broker refuses {first} ({why}){others}; check its access list and limits")
