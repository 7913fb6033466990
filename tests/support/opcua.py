"""An OPC UA server for tests, behind a line that can be cut or stalled."""

import asyncio
import threading
import warnings
from datetime import UTC, datetime
from functools import cache
from itertools import count

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.crypto.validator import CertificateValidator, CertificateValidatorOptions

from pressledger.drivers.opcua import OpcUaAddress, OpcUaDriver, OpcUaSettings, certificates
from support.peers import free_port

PATIENT = 20.0  # a timeout that a busy machine does not reach
USER, PASSWORD = "logger", "s3cret ünï"


@cache
def identity(name):
    return certificates.make_identity(f"urn:test:{name}", "localhost", datetime.now(UTC))


def write_identity(folder, name):
    """The paths of a certificate and its key."""
    certificate, key = folder / f"{name}.der", folder / f"{name}.key"
    certificate.write_bytes(certificates.certificate_bytes(identity(name).certificate, certificate))
    key.write_bytes(certificates.key_bytes(identity(name).key))
    return certificate, key


def driver_for(url, nodes, timeout=PATIENT, **settings):
    if "certificate" not in settings:
        settings["security"] = "none"
    points = {point: OpcUaAddress(node=node) for point, node in nodes.items()}
    return OpcUaDriver(OpcUaSettings(url=url, **settings), points, timeout)


def values(readings):
    """Each point's present value."""
    return {reading.point: reading.value for reading in readings}


class Line:
    """Passes bytes between clients and a server."""

    def __init__(self, target):
        self.port = free_port()
        self.sent = bytearray()  # by clients
        self.connections = set()
        self._target = target
        self._flowing = asyncio.Event()
        self._listener = None

    async def mend(self):
        self._flowing.set()
        self._listener = self._listener or await asyncio.start_server(self._join, "127.0.0.1", self.port)

    async def stall(self):
        self._flowing.clear()

    async def cut(self):
        if self._listener:
            self._listener.close()
        self._listener = None
        self._flowing.set()
        for connection in list(self.connections):
            connection.transport.abort()

    async def _join(self, from_client, to_client):
        self.connections.add(to_client)
        from_server, to_server = await asyncio.open_connection("127.0.0.1", self._target)
        await asyncio.gather(
            self._pass(from_client, to_server, self.sent), self._pass(from_server, to_client, bytearray())
        )
        self.connections.discard(to_client)

    async def _pass(self, source, sink, copy):
        try:
            while data := await source.read(65536):
                await self._flowing.wait()
                copy += data
                sink.write(data)
        except ConnectionError:
            pass
        finally:
            sink.close()


class Users:
    def get_user(self, iserver, username=None, password=None, certificate=None):
        self.last = username, certificate
        return (
            User(role=UserRole.User) if username is None or (username, password) == (USER, PASSWORD) else None
        )


class Plc:
    """It has a thread of its own, so a test's event loop holds only the driver's tasks.

    Starting takes seconds, so tests share one, and `reset` gives each a new namespace and line.
    """

    def __init__(self, folder):
        self.users = Users()
        self.certificate, self._key = write_identity(folder, "server")
        self._port = free_port()
        self._numbers = count()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.do(self._start())

    def do(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(120)

    def reset(self):
        self.uri, self.index = self.new_namespace()
        self.line = Line(self._port)
        self.url = f"opc.tcp://127.0.0.1:{self.line.port}"
        self.do(self.line.mend())

    def new_namespace(self):
        uri = f"urn:test:plc:{next(self._numbers)}"
        return uri, self.do(self.server.register_namespace(uri))

    def add(self, name, value, kind=None, *, index=None, parent=None):
        """The new variable's id, as a point names it."""
        node = ua.NodeId(name, index or self.index)
        self.do((parent or self.server.nodes.objects).add_variable(node, str(name), ua.Variant(value, kind)))
        return f"nsu={self.uri};s={name}"

    def set(self, name, value, status="Good", at=None):
        """The value stays even under a Bad status, as on many PLCs."""
        answer = ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=at)
        node = name if isinstance(name, ua.NodeId) else ua.NodeId(name, self.index)
        self.do(self._set(node, answer))

    def remove(self, name):
        with warnings.catch_warnings():  # the server forgets to await its notice to subscribers
            warnings.simplefilter("ignore", RuntimeWarning)
            self.do(self.server.delete_nodes([self.server.get_node(ua.NodeId(name, self.index))]))

    def swap_namespaces(self, first, second):
        uris = list(self.do(self.server.get_namespace_array()))
        uris[first], uris[second] = uris[second], uris[first]
        self.set(ua.NodeId(ua.ObjectIds.Server_NamespaceArray), uris)

    def stop(self):
        self.do(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _set(self, node, answer):
        attribute = self.server.iserver.aspace[node].attributes[ua.AttributeIds.Value]
        attribute.value = answer
        for handle, notify in list(attribute.datachange_callbacks.items()):
            await notify(handle, answer)

    async def _start(self):
        self.server = server = Server(user_manager=self.users)
        await server.init()
        await server.set_application_uri("urn:test:server")
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self._port}")
        await server.load_certificate(self.certificate)
        await server.load_private_key(self._key, format="pem")
        options = CertificateValidatorOptions.EXT_VALIDATION | CertificateValidatorOptions.PEER_CLIENT
        server.set_certificate_validator(CertificateValidator(options))
        await server.start()

    async def _stop(self):
        await self.server.stop()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
