"""Lists what a server holds, for whoever is commissioning it."""

from collections import deque
from dataclasses import dataclass

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from pressledger.drivers import DeviceError, Reading
from pressledger.drivers.opcua.faults import explained
from pressledger.drivers.opcua.nodes import NodeName
from pressledger.drivers.opcua.session import Session, standard
from pressledger.drivers.opcua.settings import OpcUaSettings
from pressledger.drivers.opcua.values import to_reading

_OBJECTS = standard(ObjectIds.ObjectsFolder)
# Hundreds of nodes about the server itself.
_HOUSEKEEPING = {standard(n) for n in (ObjectIds.Server, ObjectIds.Aliases, ObjectIds.Locations)}
_PAGE = 250


@dataclass(frozen=True, slots=True)
class Node:
    """A folder or other object has the type "Object", and no value, status or reading."""

    path: tuple[str, ...]  # browse names, from where browsing began
    id: str  # as a point's `node` takes it
    type: str  # "Double", "Boolean", "Int32[]"
    value: object = None  # as the server gave it, whatever its status
    status: str | None = None  # "Good", "BadSensorFailure"
    reading: Reading | None = None  # what a point with this node would get


@dataclass(frozen=True, slots=True)
class _Place:
    path: tuple[str, ...]
    node: ua.NodeId
    is_variable: bool


async def browse(
    settings: OpcUaSettings,
    node: str | None = None,
    depth: int = 6,
    *,
    limit: int = 1000,
    timeout: float = 5.0,
) -> list[Node]:
    """What lies up to `depth` levels under `node`, or under Objects, in the order of the paths.

    A variable that is asked for comes first itself. Past `limit` nodes, the deepest are left out.
    Raises ValueError if `node` is not a node id, and DeviceError for anything else.
    """
    name = NodeName.parse(node) if node else None
    session = Session(settings, timeout)
    try:
        with explained(settings.url, timeout):
            await session.open()
            start = await _find(session, name) if name else _Place((), _OBJECTS, False)
            places = await _walk(session, start, depth, limit)
            variables = [place.node for place in places if place.is_variable]
            answers = dict(zip(variables, await session.read(variables), strict=True))
    finally:
        await session.close()
    nodes = [_describe(place, str(session.name_of(place.node)), answers.get(place.node)) for place in places]
    return sorted(nodes, key=lambda each: each.path)


async def _find(session: Session, name: NodeName) -> _Place:
    if (node := session.resolve(name)) is None:
        raise DeviceError(
            f"{session.settings.url} has no namespace {name.namespace}, only {', '.join(session.namespaces)}"
        )
    [kind] = await session.read([node], AttributeIds.NodeClass)
    [title] = await session.read([node], AttributeIds.BrowseName)
    if not (kind.Value and title.Value and title.Value.Value):
        raise DeviceError(f"{session.settings.url} has no node {name}; leave it out to list the nodes")
    return _Place((title.Value.Value.Name or "",), node, kind.Value.Value == ua.NodeClass.Variable)


async def _walk(session: Session, start: _Place, depth: int, limit: int) -> list[_Place]:
    places = [start] if start.is_variable else []
    seen = {start.node, *_HOUSEKEEPING}
    waiting = deque([start])
    while waiting and len(places) < limit:
        parent = waiting.popleft()
        if len(parent.path) - len(start.path) >= depth:
            break
        for child in await _children(session, parent.node, limit + len(seen)):
            target = child.NodeId
            index = getattr(target, "NamespaceUri", None) or target.NamespaceIndex
            node = session.resolve(NodeName(index, target.Identifier))
            if node is not None and node not in seen and not getattr(target, "ServerIndex", 0):
                seen.add(node)
                path = (*parent.path, child.BrowseName.Name or "")
                places.append(_Place(path, node, child.NodeClass == ua.NodeClass.Variable))
                waiting.append(places[-1])
    return places[:limit]


async def _children(session: Session, node: ua.NodeId, most: int) -> list[ua.ReferenceDescription]:
    wanted = ua.BrowseDescription(
        NodeId=node,
        ReferenceTypeId=standard(ObjectIds.HierarchicalReferences),
        NodeClassMask=ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
        ResultMask=ua.UInt32(ua.BrowseResultMask.All),
    )
    request = ua.BrowseParameters(RequestedMaxReferencesPerNode=ua.UInt32(_PAGE), NodesToBrowse=[wanted])
    request.View.Timestamp = ua.get_win_epoch()  # no particular version; the default, now, is refused by some
    [page] = await session.services.browse(request)
    children = list(page.References or ())
    while page.ContinuationPoint and page.References and len(children) < most:
        following = ua.BrowseNextParameters(False, [page.ContinuationPoint])
        [page] = await session.services.browse_next(following)
        children += page.References or ()
    return children


def _describe(place: _Place, name: str, answer: ua.DataValue | None) -> Node:
    if answer is None:
        return Node(place.path, name, "Object")
    variant = answer.Value or ua.Variant()
    kind = variant.VariantType.name + ("[]" if isinstance(variant.Value, list) else "")
    reading = to_reading(name, answer)
    status = ua.StatusCode(ua.UInt32(reading.code & 0xFFFF_0000)).name
    return Node(place.path, name, kind, variant.Value, status, reading)
