"""Takes messages from the broker, and acknowledges each only once it is stored."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC

from pressledger.service.clock import Clock
from pressledger.service.collector.database import Database, DatabaseError
from pressledger.service.collector.filing import file_messages
from pressledger.service.collector.payloads import FILTERS
from pressledger.service.plant.upstream import Broker
from pressledger.service.times import local
from pressledger.service.upstream.connecting import connect
from pressledger.service.upstream.link import Delivery, LinkError
from pressledger.service.upstream.retrying import Backoff, Outage

log = logging.getLogger(__name__)


class Subscriber:
    def __init__(self, broker: Broker, client_id: str, database: Database, clock: Clock) -> None:
        self._broker = broker
        self._client_id = client_id
        self._database = database
        self._clock = clock

    async def run(self) -> None:
        """For ever; cancel it to stop."""
        outage = Outage(log, "the broker is out of reach", "the broker is back")
        delays = Backoff(1, 60)
        while True:
            try:
                link = await connect(self._broker, self._client_id, self._clock, persistent=True)
                with closing(link), delays.reset_if_steady(self._clock):
                    # Even if the broker remembers us: subscribing brings every retained message again,
                    # which makes good what it has dropped.
                    await link.listen(FILTERS)
                    if outage.problem is None:
                        log.info("collecting from %s into %s", self._broker.url, self._database.name)
                    outage.end()
                    while True:
                        deliveries = await link.receive()
                        await self._store(deliveries)
                        link.acknowledge(deliveries)
            except LinkError as error:
                outage.note(f"{self._broker.url}: {error}")
            await self._clock.sleep(delays.take())

    async def _store(self, deliveries: Sequence[Delivery]) -> None:
        """For as long as it takes. Meanwhile the broker holds these messages, and those behind them."""
        messages = [(delivery.topic, delivery.payload) for delivery in deliveries]
        outage = Outage(log, "nothing can be stored, so messages wait at the broker", "the database is back")
        delays = Backoff(1, 30)
        while True:
            try:
                await asyncio.to_thread(
                    file_messages, self._database, messages, local(self._clock.now(), UTC)
                )
                return outage.end()
            except DatabaseError as error:
                outage.note(str(error))
            await self._clock.sleep(delays.take())
