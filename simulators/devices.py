"""Where each point is found on the wire. Addresses count from 0."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Table: TypeAlias = Literal["coil", "discrete", "holding", "input"]


@dataclass(frozen=True)
class Field:
    point: str
    table: Table
    address: int
    type: Literal["bit", "int16", "uint16", "uint32", "uint48", "float32", "float64"] = "bit"
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    scale: float = 1.0
    bit: int = 0
    status: int | None = None  # the address of a register that says whether the sensor works


MODBUS = {
    "oxidizer_plc": (
        Field("tape_running", "holding", 7, bit=0),
        Field("pack_running", "holding", 7, bit=3),
        Field("chamber", "holding", 100, "float32", "CDAB", status=102),
        Field("tape_duct", "input", 0, "int16", scale=0.0001),
        Field("pack_duct", "input", 1, "int16", scale=0.0001),
        Field("tape_bypass", "discrete", 0),
        Field("pack_bypass", "discrete", 1),
    ),
    "meter_panel": (
        Field("p2_running", "coil", 0),
        Field("p1_ink", "holding", 0, "float64", "CDAB"),
        Field("p2_toluene", "holding", 4, "uint32", "BADC", scale=0.001),
        Field("p1_wash", "holding", 6, "uint16", scale=0.1),
        Field("tape_adhesive", "holding", 7, "float64", "DCBA"),
    ),
    "recovery_meter": (
        Field("recovered", "holding", 560, "uint48", scale=0.001),
        Field("recovered_temp", "input", 10, "int16", scale=0.1),
    ),
}

OPCUA = "ink_room"
NAMESPACE = "urn:pressledger:simulator:inkroom"
NODES = {
    "p1_running": "Press1.Running",
    "p1_toluene": "Press1.Toluene.Total",
    "p2_ink": "Press2.Ink.NetTotal",
    "pack_ink": "Packaging.Ink.Total",
    "toluene_temp": "Toluene.Temperature",
}

DEVICES = (*MODBUS, OPCUA)
DEVICE_OF = {field.point: device for device, fields in MODBUS.items() for field in fields}
DEVICE_OF |= dict.fromkeys(NODES, OPCUA)


@dataclass(frozen=True)
class Write:
    """A request to change something. It was refused."""

    device: str
    at: int
    request: str
