import pytest
from asyncua import ua

from pressledger.drivers import DeviceError, Quality
from pressledger.drivers.opcua import OpcUaSettings
from pressledger.drivers.opcua.browse import browse
from support.opcua import PATIENT


@pytest.fixture
def look(plc):
    """Browses Room, which holds Levels and a folder Yellow with Total and Temp."""
    room = plc.do(plc.server.nodes.objects.add_folder(ua.NodeId("Room", plc.index), "Room"))
    yellow = plc.do(room.add_folder(ua.NodeId("Yellow", plc.index), "Yellow"))
    plc.add("Levels", [1, 2], ua.VariantType.Int16, parent=room)
    plc.add("Total", 12.5, parent=yellow)
    plc.add("Temp", 0.0, parent=yellow)
    total = plc.server.get_node(ua.NodeId("Total", plc.index))
    plc.do(total.add_reference(room, ua.ObjectIds.Organizes, bidirectional=False))  # a loop
    plc.set("Temp", 7.0, "BadSensorFailure")
    settings = OpcUaSettings(url=plc.url, security="none")
    return lambda node=f"nsu={plc.uri};s=Room", **bounds: browse(settings, node, timeout=PATIENT, **bounds)


async def test_each_node_has_its_path_id_type_value_and_status(plc, look):
    nodes = await look()
    prefix = f"nsu={plc.uri};s="
    assert [("/".join(n.path), n.id, n.type, n.value, n.status) for n in nodes] == [
        ("Room/Levels", f"{prefix}Levels", "Int16[]", [1, 2], "Good"),
        ("Room/Yellow", f"{prefix}Yellow", "Object", None, None),
        ("Room/Yellow/Temp", f"{prefix}Temp", "Double", 7.0, "BadSensorFailure"),
        ("Room/Yellow/Total", f"{prefix}Total", "Double", 12.5, "Good"),
    ]
    assert nodes[2].reading.quality is Quality.SENSOR_FAULT


async def test_depth_and_limit_bound_the_walk(look):
    assert {node.path[-1] for node in await look(depth=1)} == {"Levels", "Yellow"}
    assert len(await look(limit=3)) == 3


async def test_a_variable_that_is_asked_for_is_listed(plc, look):
    [node] = await look(f"ns={plc.index};s=Total", depth=0)
    assert (node.id, node.value) == (f"nsu={plc.uri};s=Total", 12.5)


async def test_from_the_top_the_servers_own_nodes_are_left_out(look):
    tops = {node.path[0] for node in await look(None, depth=1, limit=10_000)}
    assert "Room" in tops
    assert "Server" not in tops


@pytest.mark.parametrize(
    ("node", "fault"), [("ns=1;s=No", "has no node"), ("nsu=urn:no;i=1", "no namespace")]
)
async def test_a_missing_start_is_named(look, node, fault):
    with pytest.raises(DeviceError, match=fault):
        await look(node)
