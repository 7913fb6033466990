"""The ink room's OPC UA server: read-only, with no security. Clients reach it through its Link."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from datetime import UTC
from functools import partial

from asyncua import ua
from asyncua.common.callback import Callback, CallbackService, CallbackType, ServerItemCallback
from asyncua.server.server import Server
from asyncua.ua.status_codes import StatusCodes

from pressledger.simulators.devices import NAMESPACE, NODES, OPCUA, Write
from pressledger.simulators.link import HOST, Converse, Send, repeating
from pressledger.simulators.model import Model

_SCAN_SECONDS = 0.25  # for subscribers; a read always gets the value of its own instant


@asynccontextmanager
async def opcua_device(model: Model, now: Callable[[], int], writes: list[Write]) -> AsyncIterator[Converse]:
    # Cut connections are the purpose here, and asyncua logs a traceback for each.
    logging.getLogger("asyncua.server").setLevel(logging.CRITICAL)
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://{HOST}:0")
    server.set_server_name("Simulated ink room")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    index = await server.register_namespace(NAMESPACE)
    folder = await server.nodes.objects.add_folder(index, "InkRoom")
    nodes = {point: ua.NodeId(ua.String(name), ua.Int16(index)) for point, name in NODES.items()}
    for point, node in nodes.items():
        await folder.add_variable(node, ua.QualifiedName(NODES[point], index), _variant(point, 0.0))

    async def scan() -> None:
        at = now()
        for point, node in nodes.items():
            await server.write_attribute_value(node, _data_value(point, model.value(point, at), at))

    def record(event: Callback, _: CallbackService) -> None:
        if isinstance(event, ServerItemCallback) and event.is_external:
            for item in event.request_params.NodesToWrite:
                writes.append(Write(OPCUA, now(), item.NodeId.to_string()))

    async def before_read(event: Callback, _: CallbackService) -> None:
        if isinstance(event, ServerItemCallback) and event.is_external:
            await scan()

    server.subscribe_server_callback(CallbackType.PreRead, before_read)
    server.subscribe_server_callback(CallbackType.PreWrite, record)
    async with server, repeating(scan, _SCAN_SECONDS):
        assert server.bserver
        yield partial(_relay, server.bserver.port)


def _variant(point: str, value: float) -> ua.Variant:
    if point.endswith("_running"):
        return ua.Variant(bool(value), ua.VariantType.Boolean)
    return ua.Variant(value, ua.VariantType.Double)


def _data_value(point: str, value: float, at: int) -> ua.DataValue:
    status = StatusCodes.BadSensorFailure if math.isnan(value) else StatusCodes.Good
    return ua.DataValue(
        _variant(point, value),
        StatusCode=ua.StatusCode(ua.UInt32(status)),
        SourceTimestamp=ua.DateTime.fromtimestamp(at / 1000, UTC),
    )


async def _relay(port: int, from_client: asyncio.StreamReader, send: Send) -> None:
    from_server, to_server = await asyncio.open_connection(HOST, port)

    async def forward() -> None:
        with closing(to_server), suppress(ConnectionError):
            while request := await from_client.read(65536):
                to_server.write(request)
                await to_server.drain()

    forwarding = asyncio.create_task(forward())
    try:
        while answer := await from_server.read(65536):
            await send(answer)
    finally:
        forwarding.cancel()
        to_server.close()
