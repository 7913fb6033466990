"""Reads a device's points through one session."""

from collections.abc import Mapping

from asyncua import ua

from pressledger.drivers import DeviceError, Reading
from pressledger.drivers.opcua.changes import Changes
from pressledger.drivers.opcua.faults import explained
from pressledger.drivers.opcua.nodes import NodeName
from pressledger.drivers.opcua.session import NAMESPACES, STATE, Session, content, namespaces_in
from pressledger.drivers.opcua.settings import OpcUaAddress, OpcUaSettings
from pressledger.drivers.opcua.subscription import Subscription
from pressledger.drivers.opcua.values import missing, to_reading

_STATES = {state.value: state.name for state in ua.ServerState}


class Reader:
    def __init__(
        self, settings: OpcUaSettings, points: Mapping[str, OpcUaAddress], timeout: float, changes: Changes
    ) -> None:
        self._points = points
        self._subscribed = [
            point
            for point, address in points.items()
            if (settings.subscribe if address.subscribe is None else address.subscribe)
        ]
        self._session = Session(settings, timeout)
        self._subscription = Subscription(self._session, changes)
        self._nodes: dict[str, ua.NodeId] = {}

    async def open(self) -> None:
        session = self._session
        with explained(session.settings.url, session.timeout):
            await session.open()
            if self._subscribed:
                await self._subscription.start()
        for point, address in self._points.items():
            if (node := session.resolve(NodeName.parse(address.node))) is not None:
                self._nodes[point] = node

    async def read(self) -> list[Reading] | None:
        """One reading for each point, or None if it takes a new session to get them."""
        session = self._session
        if not session.alive:
            return None
        with explained(session.settings.url, session.timeout):
            *answers, namespaces, state = await session.read([*self._nodes.values(), NAMESPACES, STATE])
            # A PLC that is given a new program can renumber its namespaces and keep its sessions.
            if namespaces_in(namespaces) != session.namespaces:
                return None
            if isinstance(number := content(state), int) and number != ua.ServerState.Running:
                name = _STATES.get(number, number)
                raise DeviceError(f"{session.settings.url} is in state {name}; set the server running")
            found = dict(zip(self._nodes, answers, strict=True))
            readings = {
                point: to_reading(point, found[point]) if point in found else missing(point)
                for point in self._points
            }
            polled = {point: readings[point] for point in self._subscribed}
            for reading in await self._subscription.reconcile(polled, self._nodes):
                readings[reading.point] = reading
        return list(readings.values())

    async def close(self) -> None:
        await self._session.close()
