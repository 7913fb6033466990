"""One session with a server, from its socket to its closing.

It takes asyncua's steps one by one. `Client.connect()` would add a watchdog that ends the session at a
stall of a second, and `Client.disconnect()` waits on a server that may be dead.
"""

import asyncio
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.ua_binary import struct_from_binary
from asyncua.ua.uaerrors._base import UaError
from cryptography import x509

from pressledger.drivers import DeviceError
from pressledger.drivers.opcua import security
from pressledger.drivers.opcua.certificates import load_credentials
from pressledger.drivers.opcua.faults import TRUST_CURE, explained
from pressledger.drivers.opcua.nodes import NodeName
from pressledger.drivers.opcua.settings import OpcUaSettings

_SESSION_MILLISECONDS = 30_000  # a PLC has few sessions, and keeps an abandoned one this long
_LARGEST_BATCH = 250  # decoding an answer holds the event loop
_FAREWELL_SECONDS = 0.5


def _node_id(identifier: Any, index: int) -> ua.NodeId:
    return ua.NodeId(identifier, ua.Int16(index))


def standard(number: int) -> ua.NodeId:
    """A node of the standard's own namespace."""
    return _node_id(number, 0)


NAMESPACES = standard(ObjectIds.Server_NamespaceArray)
STATE = standard(ObjectIds.Server_ServerStatus_State)


class Session:
    """Opened once. `close` is safe at any point, even after an `open` that was cancelled."""

    def __init__(self, settings: OpcUaSettings, timeout: float) -> None:
        self.settings = settings
        self.timeout = timeout
        self.namespaces: list[str] = []
        self._client = Client(settings.url, timeout)
        self._client.name = self._client.description = "pressledger"
        self._client.product_uri = "urn:pressledger"
        self._client.session_timeout = _SESSION_MILLISECONDS
        self.services = self._client.uaclient.session
        self._batch = _LARGEST_BATCH
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def alive(self) -> bool:
        """False once the socket has closed, or anything that keeps the session going has failed."""
        protocol = self._client.uaclient.protocol
        return protocol is not None and not protocol.is_closed and not any(t.done() for t in self._tasks)

    async def open(self) -> None:
        client, settings = self._client, self.settings
        credentials = await asyncio.to_thread(load_credentials, settings)
        endpoint = await self.discover()
        if settings.security != "none":
            await self._hang_up()
            policy = security.channel_policy(settings, credentials, endpoint)
            client.security_policy = policy  # type: ignore[assignment]
            client.uaclient.set_security(policy)
            await self._open_channel()
        client.application_uri = credentials.application_uri
        created = await client.create_session()
        security.check_login(settings, client.find_endpoint(created.ServerEndpoints, *_kind(endpoint)))
        user = credentials.user
        client.user_private_key = user.key if user else None
        password = settings.password.get_secret_value() if settings.password else None
        await client.activate_session(settings.username, password, user.certificate if user else None)
        self._batch = await self.limit(ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
        self.namespaces = namespaces_in(*await self.read([NAMESPACES]))
        self.keep_running(self._renew_channel())
        self.keep_running(self._keep_session())

    async def discover(self) -> ua.EndpointDescription:
        """Opens a channel without security, as the standard has it, and asks only what the server offers."""
        await self._open_channel()
        return security.choose_endpoint(self.settings, await self._client.get_endpoints())

    async def limit(self, capability: int) -> int:
        """How many operations a request may hold. A server with no limit states zero, or nothing."""
        [answer] = await self.read([standard(capability)])
        stated = content(answer)
        return min(stated, _LARGEST_BATCH) if isinstance(stated, int) and stated > 0 else _LARGEST_BATCH

    def resolve(self, name: NodeName) -> ua.NodeId | None:
        """None if the server has no such namespace."""
        if isinstance(name.namespace, int):
            return _node_id(name.identifier, name.namespace)
        if name.namespace in self.namespaces:
            return _node_id(name.identifier, self.namespaces.index(name.namespace))
        return None

    def name_of(self, node: ua.NodeId) -> NodeName:
        index = node.NamespaceIndex
        return NodeName(
            self.namespaces[index] if 0 < index < len(self.namespaces) else index, node.Identifier
        )

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: AttributeIds = AttributeIds.Value
    ) -> list[ua.DataValue]:
        """Each with its status, in as few requests as the server allows."""
        answers: list[ua.DataValue] = []
        while batch := nodes[len(answers) : len(answers) + self._batch]:
            request = ua.ReadParameters(NodesToRead=[read_value_id(node, attribute) for node in batch])
            try:
                results = await self.services.read(request) or []
            except ua.uaerrors.BadTooManyOperations:  # it has a lower limit than it states
                if len(batch) == 1:
                    raise
                self._batch = len(batch) // 2
                continue
            if len(results) != len(batch):
                raise UaError(f"{len(results)} values for {len(batch)} nodes")
            answers += results
        return answers

    async def subscribe(self, wanted: ua.CreateSubscriptionParameters) -> ua.CreateSubscriptionResult:
        """The caller publishes: asyncua's own loop would hide every failure, and retry for ever."""
        request = ua.CreateSubscriptionRequest(Parameters=wanted)
        answer = await self.services._send_request(request)
        response = struct_from_binary(ua.CreateSubscriptionResponse, answer)
        response.ResponseHeader.ServiceResult.check()
        created: ua.CreateSubscriptionResult = response.Parameters
        return created

    def keep_running(self, work: Coroutine[Any, Any, None]) -> None:
        """The session lives only as long as `work` does, and `close` ends it."""
        task = asyncio.create_task(work)
        # Its failure shows in `alive`. Left unread, asyncio would log it with a traceback.
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        self._tasks.append(task)

    async def close(self) -> None:
        try:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            with suppress(Exception):  # a courtesy, which frees the server's session at once
                async with asyncio.timeout(min(self.timeout, _FAREWELL_SECONDS)):
                    await self.services.close_session(delete_subscriptions=True)
        finally:
            await self._hang_up()

    async def _open_channel(self) -> None:
        await self._client.connect_socket()
        await self._client.send_hello()
        try:
            await self._client.open_secure_channel()
        except (AssertionError, ConnectionError) as error:
            # Some servers refuse by hanging up; others with a fault, at which an assertion in asyncua fails.
            secure = self._client.security_policy.Mode != ua.MessageSecurityMode.None_
            cure = TRUST_CURE if secure else "see its log"
            raise DeviceError(f"{self.settings.url} refused to open a channel; {cure}") from error

    async def _hang_up(self) -> None:
        protocol = self._client.uaclient.protocol
        if protocol and (transport := protocol.transport):
            with suppress(Exception):
                await protocol.close_secure_channel()  # only sends
            transport.abort()  # close() would wait for ever to flush to a stalled server
            await asyncio.sleep(0)  # the socket is closed on the loop's next turn

    async def _renew_channel(self) -> None:
        while True:
            # At 75 % of the token's lifetime: OPC 10000-4, 5.5.2.1.
            await asyncio.sleep(max(0.75 * self._client.secure_channel_timeout / 1000, 0.1))
            await self._client.open_secure_channel(renew=True)
            self._client.uaclient.revolve_security_token()

    async def _keep_session(self) -> None:
        """Polls may be further apart than the server keeps an idle session."""
        while True:
            await asyncio.sleep(max(self._client.session_timeout / 1000 / 3, 0.1))
            await self.read([STATE])


async def fetch_certificate(settings: OpcUaSettings, timeout: float) -> x509.Certificate:
    """The certificate that the server shows, which nothing yet vouches for."""
    session = Session(settings, timeout)
    try:
        with explained(settings.url, timeout):
            return security.certificate_of(settings, await session.discover())
    finally:
        await session.close()


def content(answer: ua.DataValue) -> object:
    """None unless its status is good."""
    good = answer.StatusCode is None or answer.StatusCode.is_good()
    return answer.Value.Value if good and answer.Value else None


def namespaces_in(answer: ua.DataValue) -> list[str]:
    if not isinstance(uris := content(answer), list):
        raise DeviceError(
            "the server does not show its namespaces; let this login read Server.NamespaceArray"
        )
    return uris


def read_value_id(node: ua.NodeId, attribute: AttributeIds = AttributeIds.Value) -> ua.ReadValueId:
    return ua.ReadValueId(NodeId=node, AttributeId=ua.UInt32(attribute))


def _kind(endpoint: ua.EndpointDescription) -> tuple[ua.MessageSecurityMode, str]:
    return endpoint.SecurityMode, endpoint.SecurityPolicyUri or ""
