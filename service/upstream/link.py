"""One connection to a broker: aiomqtt, with what it leaves out.

aiomqtt takes a refused message for a delivered one, goes on waiting for an answer after the connection has
ended, and acknowledges a message before the caller has seen it. Mending that takes its private hooks, which
is why they are all in this file and its minor version is pinned.
"""

import asyncio
import logging
from collections.abc import Awaitable, Sequence
from typing import Any, NamedTuple, TypeVar

import aiomqtt
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from pressledger.service.clock import Clock

T = TypeVar("T")

PATIENCE = 45  # seconds for the broker to answer anything
_KEEPALIVE = 30
_UNSUPPORTED_VERSION = 0x84
_BAD_LOGIN = (0x86, 0x87)
_MOST_WAITING = 1_000

# paho logs every failed attempt. Its callers here log one line when an outage begins and one when it ends.
_UNHEARD = logging.Logger("paho", logging.CRITICAL)


class LinkError(Exception):
    """The connection could not be made, or has ended."""


class NoVersion5Error(LinkError):
    """The broker said that it does not speak MQTT 5."""


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    mid: int
    qos: int


class Link(aiomqtt.Client):
    """Good for one connection, and one caller at a time. Whatever goes wrong is a LinkError."""

    def __init__(self, host: str, port: int, clock: Clock, **options: Any) -> None:
        super().__init__(host, port, keepalive=_KEEPALIVE, logger=_UNHEARD, **options)
        self.reports_refusals = options["protocol"] == aiomqtt.ProtocolVersion.V5
        self._client.manual_ack_set(True)
        self._clock = clock
        self._closed = False
        self._ending = "the connection was closed"
        self._verdict: ReasonCode | None = None
        self._waiting: list[Delivery] = []
        self._arrived = asyncio.Event()

    async def open(self) -> None:
        try:
            await self.__aenter__()
        except BaseException as error:
            self.close()
            if isinstance(error, aiomqtt.MqttError):
                raise _explained(error) from None
            raise

    def close(self) -> None:
        """Hangs up with no DISCONNECT: that cannot block, and the broker then publishes the will."""
        self._closed = True
        if self._disconnected.done():
            self._disconnected.exception()
        # aiomqtt defers its calls on the socket, and this has to come after them.
        self._loop.call_soon_threadsafe(self._client._sock_close)

    async def send(self, topic: str, payload: bytes, retain: bool) -> str | None:
        """Why the broker refused the message, or None when it has taken it."""
        self._verdict = None
        try:
            await self.publish(topic, payload, qos=1, retain=retain)
        except aiomqtt.MqttError:
            raise self._ended() from None
        if self._verdict is None:
            raise self._ended()
        return str(self._verdict) if self._verdict.is_failure else None

    async def listen(self, filters: Sequence[str]) -> None:
        try:
            answers = await self.subscribe([(topics, 1) for topics in filters])
        except aiomqtt.MqttError:
            raise self._ended() from None
        if len(answers) != len(filters) or any(answer != 1 for answer in answers):
            raise LinkError(f"the broker did not grant {', '.join(filters)} at QoS 1; check its access list")

    async def receive(self) -> list[Delivery]:
        """Whatever has arrived; at least one message. The broker keeps each until it is acknowledged."""
        await self._while_connected(self._arrived.wait())
        self._arrived.clear()
        deliveries, self._waiting = self._waiting, []
        return deliveries

    def acknowledge(self, deliveries: Sequence[Delivery]) -> None:
        for delivery in deliveries:
            self._client.ack(delivery.mid, delivery.qos)

    async def idle(self, seconds: float) -> None:
        await self._while_connected(self._clock.sleep(seconds))

    async def _while_connected(self, awaited: Awaitable[T], *timers: asyncio.Future[Any]) -> T:
        answer = asyncio.ensure_future(awaited)
        contenders: list[asyncio.Future[Any]] = [answer, self._disconnected, *timers]
        try:
            await asyncio.wait(contenders, return_when=asyncio.FIRST_COMPLETED)
            if answer.done():
                return answer.result()
            if self._disconnected.done():
                raise self._ended()
            raise LinkError(f"no answer in {PATIENCE} s")
        finally:
            for future in (answer, *timers):
                future.cancel()

    def _ended(self) -> LinkError:
        if self._disconnected.done() and (error := self._disconnected.exception()):
            return LinkError(f"its answer is not MQTT ({type(error).__name__}); check the URL's port")
        return LinkError(self._ending)

    # What follows replaces aiomqtt's own.

    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        return await self._while_connected(fut, asyncio.create_task(self._clock.sleep(PATIENCE)))

    def _client_connect(self) -> None:
        super()._client_connect()
        # This runs in a thread, which cancelling the caller does not stop.
        if self._closed:
            self.close()

    def _on_disconnect(
        self, client: Client, userdata: Any, flags: Any, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        if reason_code.is_failure and reason_code != "Unspecified error":
            self._ending = f"the connection was closed: {reason_code}"
        elif not self._connected.done():
            self._ending = "it hung up at once; check mqtt or mqtts, the client certificate and the protocol"
        if not self._disconnected.done():
            self._disconnected.set_result(None)

    def _on_publish(
        self, client: Client, userdata: Any, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> None:
        self._verdict = reason_code
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _on_message(self, client: Client, userdata: Any, message: MQTTMessage) -> None:
        # The broker waits for acknowledgements at QoS 1. Only QoS 0, which no plant uses, could pile up.
        if message.qos or len(self._waiting) < _MOST_WAITING:
            self._waiting.append(Delivery(message.topic, bytes(message.payload), message.mid, message.qos))
            self._arrived.set()


def _explained(error: aiomqtt.MqttError) -> LinkError:
    reason = getattr(error, "rc", None)
    if not isinstance(reason, ReasonCode):
        cure = "; check the CA file and the URL's host name" if "CERTIFICATE_VERIFY" in str(error) else ""
        return LinkError(f"{error}{cure}")
    if reason.value == _UNSUPPORTED_VERSION:
        return NoVersion5Error("it does not speak MQTT 5; set the protocol to 3.1.1")
    cure = "; check the username, password or client certificate" if reason.value in _BAD_LOGIN else ""
    return LinkError(f"it refused the connection: {reason}{cure}")
