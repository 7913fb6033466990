"""The overview as Modbus bits and registers. The addresses are public, so nothing here ever moves."""

import math
import struct
from collections.abc import Sequence
from typing import get_args

from pressledger.service.alarms.states import RANK, Alarm
from pressledger.service.overview.model import MonitorView
from pressledger.service.plant.alarms import Kind, ModbusServer

SIZE = 1_000
_KINDS_FROM, _OWN_FROM = 10, 100
_STATES = {"unknown": 0, "normal": 1, "stopped": 2, "warning": 3, "excursion": 4}
_NEVER = 0xFFFF
_LARGEST = 3.4e38  # of a float32


def bits(settings: ModbusServer, alarms: Sequence[Alarm], heartbeat: int) -> list[bool]:
    active, unseen = _sounding(alarms)
    priorities, kinds = {alarm.priority for alarm in active}, {alarm.kind for alarm in active}
    first = [
        bool(heartbeat % 2),
        bool(active),
        bool(unseen),
        *(p in priorities for p in ("high", "medium", "low")),
    ]
    table = [False] * SIZE
    table[: len(first)] = first
    for address, kind in enumerate(get_args(Kind), _KINDS_FROM):
        table[address] = kind in kinds
    for address, name in enumerate(settings.alarms, _OWN_FROM):
        table[address] = any(f"{alarm.key}/".startswith(f"{name}/") for alarm in active)
    return table


def registers(
    settings: ModbusServer, alarms: Sequence[Alarm], monitors: Sequence[MonitorView], heartbeat: int
) -> list[int]:
    active, unseen = _sounding(alarms)
    highest = (max((RANK[alarm.priority] for alarm in some), default=0) for some in (active, unseen))
    table = [heartbeat % 0x10000, *highest, len(active), len(unseen)]
    table += [0] * (_OWN_FROM - len(table))
    by_key = {monitor.key: monitor for monitor in monitors}
    for key in settings.averages:
        monitor = by_key[key]
        figures = (monitor.value, monitor.average, monitor.limit, monitor.margin)
        floats = (math.nan if each is None or abs(each) > _LARGEST else each for each in figures)
        table += struct.unpack(">8H", struct.pack(">4f", *floats))
        table += [_STATES[monitor.state], monitor.warning.minutes if monitor.warning else _NEVER]
    return table + [0] * (SIZE - len(table))


def _sounding(alarms: Sequence[Alarm]) -> tuple[list[Alarm], list[Alarm]]:
    """Those that are active and not shelved, and those of them that nobody has acknowledged."""
    active = [alarm for alarm in alarms if alarm.active and alarm.state != "shelved"]
    return active, [alarm for alarm in active if not alarm.acknowledged]
