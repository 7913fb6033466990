"""What `probe` shows of a Modbus device."""

import asyncio
import json
import math
import re
from itertools import groupby
from typing import Any

from rich.console import RenderableType

from pressledger.drivers.modbus import survey, words
from pressledger.drivers.modbus.address import from_manual
from pressledger.drivers.modbus.client import Client
from pressledger.drivers.modbus.request import ADDRESSES, Table
from pressledger.drivers.modbus.settings import ModbusSettings
from pressledger.drivers.modbus.survey import Interpretation, Match, Window
from pressledger.service.cli.common import console, print_data, print_table, table
from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.wording import symbol

_COLUMNS = ("table", "address", "words", "type", "order", "scale", "value", "sent_in")
_LEADING_DIGIT = {Table.COIL: 0, Table.DISCRETE: 1, Table.INPUT: 3, Table.HOLDING: 4}
_OTHER_TABLE = {Table.HOLDING: Table.INPUT, Table.INPUT: Table.HOLDING}
_EXCEPTIONS = {1: "no such table", 2: "no such address", 3: "not accepted", 4: "device failure"}


def show(
    settings: ModbusSettings,
    device: str | None,
    text: str | None,
    count: int,
    shown: tuple[float, int] | None,
    timeout: float,
    as_json: bool,
    as_csv: bool,
) -> None:
    area, address = _parse(text)
    if shown and area.holds_bits:
        raise InputError(f"--expect: {area.key} is a single bit; leave it out, and look at the bit")

    def look(area: Table) -> Window:
        size = max(count, survey.WIDEST) if shown else count
        return asyncio.run(_read(Client(settings, timeout), area, address, size))

    window = look(area)
    if not shown:
        _show_window(window, address, as_json, as_csv)
        return
    found = survey.matches(window, address, *shown)
    if not found:
        other = look(_OTHER_TABLE[area])
        if not (found := survey.matches(other, address, *shown)):
            _show_window(window, address, as_json, as_csv)
            raise PressledgerError(
                f"nothing at or next to {area.key} {address} reads as {shown[0]:.{shown[1]}f}; "
                "check the address and --unit-id, and that the display is steady"
            )
        window = other
    items = (_item(window, match.way, match.scale) | {"sent_in": match.sent_in} for match in found)
    if not print_data(items, _COLUMNS, as_json, as_csv):
        console().print(_words_table(window))
        print("\n".join(_advice(found, area, address)))
        print(f"\n{_toml(settings, device, found[0])}")


def _parse(text: str | None) -> tuple[Table, int]:
    """A bare number is as a manual prints it, or else a holding register's wire address."""
    tables = "|".join(area.key for area in Table)
    match = re.fullmatch(
        rf"(?:({tables}|register)\s*[:=]\s*)?(0x[\da-f]{{1,4}}|\d{{1,6}})", (text or "").lower()
    )
    if not match:
        raise InputError("ADDRESS: write holding:100, input:100, coil:3 or discrete:3, or a manual's 40101")
    key, is_hex = match[1], match[2].startswith("0x")
    number = int(match[2], 16 if is_hex else 10)
    if key == "register" or (not key and not is_hex and number > 10_000):
        try:
            return from_manual(number)
        except ValueError:
            raise InputError(
                f"ADDRESS: {number} is not like a manual's 40101; write holding:{number}"
            ) from None
    if number >= ADDRESSES:
        raise InputError(f"ADDRESS: wire addresses end at 65535; give a manual's {number} with no table")
    return Table[(key or "holding").upper()], number


async def _read(client: Client, area: Table, address: int, count: int) -> Window:
    try:
        await client.connect()
        return await survey.read_window(client, area, address, count)
    finally:
        client.close()


def _show_window(window: Window, address: int, as_json: bool, as_csv: bool) -> None:
    key = window.table.key
    ways = list(survey.interpretations(window, address))
    if window.table.holds_bits:
        items = [{"table": key, "address": at, "value": bit} for at, bit in sorted(window.values.items())]
    else:
        items = [_item(window, way, 1) for way in ways]
    if not print_data(items, _COLUMNS, as_json, as_csv):
        console().print(_words_table(window))
        rows = []
        for kind, group in groupby(ways, key=lambda way: way.type):
            cells = {way.order: _digits(way.raw, kind) for way in group}
            rows.append([kind, *(cells.get(order, "") for order in survey.ORDERS)])
        if rows:
            headers = ["Type", *(f"{order}>" for order in survey.ORDERS)]
            print_table(table(headers, rows, f"Ways to read {key} {address}"))
    if address in window.refusals:
        raise PressledgerError(
            f"the device refuses {key} {address} ({_refusal(window.refusals[address])}); "
            "check the table, and whether the manual counts from 1"
        )


def _words_table(window: Window) -> RenderableType:
    rows = []
    for at in sorted({*window.values, *window.refusals}):
        if at in window.refusals:
            cells = [_refusal(window.refusals[at])]
        elif window.table.holds_bits:
            cells = [str(window.values[at])]
        else:
            cells = [f"{window.values[at]:04X}", f"{window.values[at]:019_b}".replace("_", " ")]
        rows.append([str(at), f"{_LEADING_DIGIT[window.table]}{at + 1:0{4 if at < 9999 else 5}}", *cells])
    content = ["Bit"] if window.table.holds_bits else ["Word", "Bits 15 to 0"]
    return table([f"{window.table.key.capitalize()}>", "In a manual>", *content], rows)


def _refusal(code: int) -> str:
    return _EXCEPTIONS.get(code, f"exception {code}")


def _digits(value: float, kind: words.ValueType) -> str:
    if math.isnan(value):
        return "not BCD" if words.is_bcd(kind) else "NaN"
    return str(value) if isinstance(value, int) else f"{value:.{7 if kind == 'float32' else 12}g}"


def _item(window: Window, way: Interpretation, scale: float) -> dict[str, Any]:
    covered = range(way.address, way.address + words.registers_in(way.type))
    return {
        "table": way.table.key,
        "address": way.address,
        "words": " ".join(f"{window.values[at]:04X}" for at in covered),
        "type": way.type,
        "order": way.order,
        "scale": scale,
        "value": way.raw * scale if math.isfinite(way.raw) else None,
    }


def _sentence(match: Match) -> str:
    way = match.way
    scale = "" if match.scale == 1 else f" × {match.scale:g}"
    unit = f" {symbol(match.sent_in)}" if match.sent_in else ""
    value = _digits(match.value, way.type)
    return f"{way.table.key} {way.address} as {way.type} {way.order}{scale} reads {value}{unit}"


def _advice(found: list[Match], area: Table, address: int) -> list[str]:
    best, *others = found
    lines = [f"{'Found' if best.exact else 'Close, if the value is moving'}: {_sentence(best)}."]
    if best.way.table != area:
        lines.append(f"It is among the {best.way.table.key} registers, not the {area.key} ones.")
    if best.way.address != address:
        side = "lower: the manual counts from 1" if best.way.address < address else "higher"
        lines.append(f"That is not the address you gave, but one {side}.")
    if best.sent_in:
        lines.append(f"The device sends {symbol(best.sent_in)}, whatever its display shows.")
    if others:
        lines.append("These fit too. Let the manual decide, or probe again when the value has changed:")
        lines += [f"  {_sentence(match)}" for match in others]
    return lines


def _toml(settings: ModbusSettings, device: str | None, match: Match) -> str:
    way = match.way
    lines = []
    if not device:
        url = json.dumps(settings.url, ensure_ascii=False)
        lines = ["[devices.meter]", 'driver = "modbus"', f"url = {url}", f"unit_id = {settings.unit_id}", ""]
    lines += [
        "[points.reading]",
        'kind = "analog"   # or "totalizer", with a max_rate',
        f'unit = "{match.sent_in}"' if match.sent_in else '# unit = "…"      # as on the display',
        f'device = "{device or "meter"}"',
        f"{way.table.key} = {way.address}",
        f'type = "{way.type}"',
        f'order = "{way.order}"',
    ]
    return "\n".join(lines if match.scale == 1 else [*lines, f"scale = {match.scale:g}"])
