"""What `probe` shows of an OPC UA server."""

import asyncio
from typing import Any

from pressledger.drivers.modbus.survey import DRIFT
from pressledger.drivers.opcua.browse import Node, browse
from pressledger.drivers.opcua.settings import OpcUaSettings
from pressledger.service.cli.common import print_data, print_table, table
from pressledger.service.errors import InputError, PressledgerError

_COLUMNS = ("path", "node", "type", "value", "status")
_MOST_NODES = 1000


def show(
    settings: OpcUaSettings,
    start: str | None,
    depth: int,
    shown: tuple[float, int] | None,
    timeout: float,
    as_json: bool,
    as_csv: bool,
) -> None:
    try:
        nodes = asyncio.run(browse(settings, start, depth, limit=_MOST_NODES, timeout=timeout))
    except ValueError as error:
        raise InputError(f"ADDRESS: {error}") from None
    cut_short = f"Only the first {_MOST_NODES} nodes were read: give a node to start from.\n"
    note = cut_short if len(nodes) == _MOST_NODES else ""
    if shown and not (nodes := [node for node in nodes if _holds(node, *shown)]):
        raise PressledgerError(f"{note}no node holds {shown[0]:.{shown[1]}f}; list them without --expect")
    if not print_data(map(_item, nodes), _COLUMNS, as_json, as_csv):
        rows = (
            ["/".join(node.path), node.id, node.type, _text(node.value), node.status or ""] for node in nodes
        )
        print_table(table(["Path", "Node", "Type", "Value>", "Status"], rows))
        print(note, end="")


def _holds(node: Node, shown: float, decimals: int) -> bool:
    value = node.reading.value if node.reading else None
    return value is not None and abs(value - shown) <= max(0.51 / 10.0**decimals, DRIFT * abs(shown))


def _text(value: object) -> str:
    return "" if value is None else f"{value:.9g}" if isinstance(value, float) else str(value)[:40]


def _item(node: Node) -> dict[str, Any]:
    """The value is the one that a point would log: none unless it is a good number."""
    value = node.reading.value if node.reading and not node.reading.quality else None
    return dict(zip(_COLUMNS, ("/".join(node.path), node.id, node.type, value, node.status), strict=True))
