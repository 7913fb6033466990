"""An MQTT broker on loopback, and a subscriber that stands for head office."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from importlib.util import find_spec

from pressledger.service.clock import Clock
from pressledger.service.plant.upstream import Broker
from pressledger.service.upstream.connecting import connect
from pressledger.service.upstream.link import Link
from pressledger.simulators.link import HOST

PROTOCOL = "3.1.1"  # all that amqtt speaks


def free_address() -> str:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return f"{HOST}:{probe.getsockname()[1]}"


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[str | None]:
    """Its URL, or None without the `demo` extra."""
    if not find_spec("amqtt"):
        yield None
        return
    import amqtt.broker

    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    address = free_address()
    broker = amqtt.broker.Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": address}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield f"mqtt://{address}"
    finally:
        await broker.shutdown()


@asynccontextmanager
async def subscribed(url: str, topics: str, clock: Clock) -> AsyncIterator[Link]:
    broker = Broker.model_validate({"url": url, "protocol": PROTOCOL})
    with closing(await connect(broker, "pressledger.demo", clock)) as link:
        await link.listen([topics])
        yield link
