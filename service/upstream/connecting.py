"""Making a connection: TLS, logging in, and the choice of MQTT version."""

import asyncio
import ssl
from typing import Any

from aiomqtt import ProtocolVersion, Will
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from pressledger.service.clock import Clock
from pressledger.service.plant.upstream import Broker
from pressledger.service.upstream.link import Link, LinkError, NoVersion5Error

_NEVER_EXPIRES = 0xFFFFFFFF
_MOST_UNACKNOWLEDGED = 100


async def connect(
    broker: Broker, client_id: str, clock: Clock, *, will: Will | None = None, persistent: bool = False
) -> Link:
    """An open link, for the caller to close. The broker keeps a persistent one's messages while it is away.

    Only the broker's own word that it lacks MQTT 5 leads to 3.1.1, and only for this connection. So an outage
    can never leave us on a version that hides refusals.
    """
    host, port, tls = broker.address
    context = await asyncio.to_thread(tls_context, broker) if tls else None
    password = broker.password.get_secret_value() if broker.password else None

    async def opened(version: ProtocolVersion, **options: Any) -> Link:
        link = Link(host, port, clock, protocol=version, tls_context=context, **options)
        await link.open()
        return link

    login = {"identifier": client_id, "username": broker.username, "password": password, "will": will}
    if broker.protocol != "3.1.1":
        try:
            if broker.protocol == "auto" and not (broker.username or broker.certificate):
                # amqtt reads a whole CONNECT as 3.1.1 before it looks at the version, and hangs on any but a
                # bare one. A broker that wants a login would count a bare one as a failed attempt.
                (await opened(ProtocolVersion.V5, identifier=f"{client_id}-probe")).close()
            return await opened(ProtocolVersion.V5, **login, **_session(persistent))
        except NoVersion5Error:
            if broker.protocol == "5":
                raise
    return await opened(ProtocolVersion.V311, **login, clean_session=not persistent)


def _session(persistent: bool) -> dict[str, Any]:
    if not persistent:
        return {"clean_start": True}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = _NEVER_EXPIRES
    properties.ReceiveMaximum = _MOST_UNACKNOWLEDGED
    return {"clean_start": False, "properties": properties}


def tls_context(broker: Broker) -> ssl.SSLContext:
    """Read for each connection, so that a renewed certificate needs no restart."""
    try:
        context = ssl.create_default_context(cafile=broker.ca)
    except OSError as error:
        raise LinkError(f"{broker.ca}: {_fault(error)}; name a PEM file of CA certificates") from None
    if broker.certificate:
        try:
            # Without a password, OpenSSL would ask the terminal for an encrypted key's.
            context.load_cert_chain(broker.certificate, broker.private_key, password="")
        except OSError as error:
            files = " and ".join(str(path) for path in (broker.certificate, broker.private_key) if path)
            cure = "name a PEM certificate and its own key, with no passphrase"
            raise LinkError(f"{files}: {_fault(error)}; {cure}") from None
    return context


def _fault(error: OSError) -> str:
    return "not usable" if isinstance(error, ssl.SSLError) else str(error.strerror)
