"""Follows points between polls.

Silence from a subscription proves nothing: a valve may be still, or the server may have lost track of it. So
each poll reads a subscribed point too, and the two accounts must agree.
"""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds

from pressledger.drivers import Quality, Reading
from pressledger.drivers.opcua.changes import Changes
from pressledger.drivers.opcua.session import Session, read_value_id
from pressledger.drivers.opcua.values import to_reading

_PERIOD_MILLISECONDS = 100.0  # of sampling and of publishing; a server may lengthen either
_KEEP_ALIVE_PERIODS = 10
_LIFETIME_PERIODS = 300
_QUEUE_LENGTH = 100


@dataclass(slots=True)
class _Item:
    point: str
    server_id: int = 0
    latest: Reading | None = None


class Subscription:
    def __init__(self, session: Session, changes: Changes) -> None:
        self._session = session
        self._changes = changes
        self._id = ua.UInt32(0)
        self._batch = 1
        self._next_handle = count(1)  # never reused, so a dropped item's late news is not taken for another's
        self._items: dict[int, _Item] = {}
        self._news = asyncio.Event()

    async def start(self) -> None:
        session = self._session
        self._batch = await session.limit(
            ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall
        )
        created = await session.subscribe(
            ua.CreateSubscriptionParameters(
                RequestedPublishingInterval=ua.Double(_PERIOD_MILLISECONDS),
                RequestedLifetimeCount=ua.UInt32(_LIFETIME_PERIODS),
                RequestedMaxKeepAliveCount=ua.UInt32(_KEEP_ALIVE_PERIODS),
                MaxNotificationsPerPublish=ua.UInt32(self._batch),
                PublishingEnabled=True,
            )
        )
        self._id = created.SubscriptionId
        keep_alive = created.RevisedPublishingInterval * created.RevisedMaxKeepAliveCount / 1000
        session.keep_running(self._listen(patience=keep_alive + session.timeout))

    async def reconcile(self, polled: Mapping[str, Reading], nodes: Mapping[str, ua.NodeId]) -> list[Reading]:
        """The present value of each point, given what a poll has just read.

        A poll can see a change before the subscription reports it. Waiting for the report keeps the changes
        in order, so that a total never seems to run backwards.
        """
        present = {point for point, reading in polled.items() if reading.quality is not Quality.REFUSED}
        await self._drop([handle for handle, item in self._items.items() if item.point not in present])
        unwatched = present - {item.point for item in self._items.values()}
        refusals = await self._watch({point: nodes[point] for point in sorted(unwatched)})
        behind = {
            handle: item.latest
            for handle, item in self._items.items()
            if not _agree(item.latest, polled[item.point])
        }
        await self._drop(await self._still_silent(behind))
        reported = {
            item.point: item.latest
            for item in self._items.values()
            if item.latest and not _agree(item.latest, polled[item.point])
        }
        return list({**polled, **reported, **refusals}.values())

    async def _still_silent(self, behind: Mapping[int, Reading | None]) -> list[int]:
        def silent() -> list[int]:
            return [handle for handle, latest in behind.items() if self._items[handle].latest is latest]

        with suppress(TimeoutError):
            async with asyncio.timeout(self._session.timeout):
                while silent():
                    self._news.clear()
                    await self._news.wait()
        return silent()

    async def _watch(self, nodes: Mapping[str, ua.NodeId]) -> dict[str, Reading]:
        """A bad reading for each that the server will not watch, since its changes would go unseen."""
        refusals = {}
        points = list(nodes)
        for start in range(0, len(points), self._batch):
            items = {next(self._next_handle): _Item(point) for point in points[start : start + self._batch]}
            self._items |= items
            requests = [_item_request(handle, nodes[item.point]) for handle, item in items.items()]
            results = await self._session.services.create_monitored_items(
                ua.CreateMonitoredItemsParameters(SubscriptionId=self._id, ItemsToCreate=requests)
            )
            for (handle, item), result in zip(items.items(), results, strict=True):
                item.server_id = result.MonitoredItemId
                if not result.StatusCode.is_good():
                    del self._items[handle]
                    refusals[item.point] = Reading(item.point, None, Quality.REFUSED, result.StatusCode.value)
        return refusals

    async def _drop(self, handles: Sequence[int]) -> None:
        """The next poll that finds such a point watches it afresh."""
        ids = [ua.UInt32(self._items.pop(handle).server_id) for handle in handles]
        for start in range(0, len(ids), self._batch):
            await self._session.services.delete_monitored_items(
                ua.DeleteMonitoredItemsParameters(self._id, ids[start : start + self._batch])
            )

    async def _listen(self, patience: float) -> None:
        """Ends, and the session with it, when even the keep-alive messages stop."""
        acknowledgements: list[ua.SubscriptionAcknowledgement] = []
        try:
            while not self._changes.full:
                async with asyncio.timeout(patience):
                    response = await self._session.services.publish(acknowledgements)
                response.ResponseHeader.ServiceResult.check()
                message = response.Parameters.NotificationMessage
                acknowledgements = []
                for notification in message.NotificationData or ():
                    acknowledgements = [ua.SubscriptionAcknowledgement(self._id, message.SequenceNumber)]
                    if isinstance(notification, ua.DataChangeNotification):
                        self._note(notification)
        finally:
            for item in self._items.values():  # whatever they do from here on goes unseen
                self._changes.add(Reading(item.point, None, Quality.NO_RESPONSE))

    def _note(self, notification: ua.DataChangeNotification) -> None:
        for change in notification.MonitoredItems or ():
            if item := self._items.get(change.ClientHandle):
                reading = to_reading(item.point, change.Value)
                if item.latest:  # the first is the value that it already had
                    self._changes.add(reading)
                item.latest = reading
        self._news.set()


def _agree(reported: Reading | None, polled: Reading) -> bool:
    return reported is not None and (reported.value, reported.quality) == (polled.value, polled.quality)


def _item_request(handle: int, node: ua.NodeId) -> ua.MonitoredItemCreateRequest:
    sampling = ua.MonitoringParameters(
        ClientHandle=ua.UInt32(handle),
        SamplingInterval=ua.Double(_PERIOD_MILLISECONDS),
        QueueSize=ua.UInt32(_QUEUE_LENGTH),
    )
    return ua.MonitoredItemCreateRequest(read_value_id(node), ua.MonitoringMode.Reporting, sampling)
