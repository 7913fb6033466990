"""`pressledger check`."""

import asyncio
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pressledger.service.cli.common import (
    Json,
    clock_of,
    config_path,
    print_json,
    print_table,
    table,
)
from pressledger.service.clock import Clock
from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.plant.advice import advice, missing_files
from pressledger.service.plant.document import guessed_letters
from pressledger.service.plant.load import load_plant
from pressledger.service.plant.model import Plant
from pressledger.service.plant.secrets import masked
from pressledger.service.times import iso
from pressledger.service.wording import amount, printable

Connect = Annotated[bool, typer.Option("--connect", help="Also read each configured point once.")]


def check(ctx: typer.Context, connect: Connect = False, as_json: Json = False) -> None:
    """Validate the configuration. Faults give status 2, and warnings 0.

    With --connect, a point that gives no good reading gives status 1. Nothing is stored.
    """
    path = config_path(ctx)
    try:
        plant = load_plant(path, secrets=connect)
    except InputError as error:
        if as_json:
            print_json({"type": "fault", "message": fault} for fault in error.faults)
        raise
    warnings = _warnings(path, plant)
    if not as_json:
        for warning in warnings:
            print(f"warning: {printable(warning)}")
        print(f"{printable(str(path))} is valid: {_summary(plant, len(warnings))}.")
        sys.stdout.flush()
    readings = _read(plant, clock_of(ctx)) if connect else []
    if as_json:
        print_json([*({"type": "warning", "message": warning} for warning in warnings), *readings])
    elif connect:
        _show(plant, readings)
    if bad := [reading for reading in readings if reading["quality"] != "good"]:
        errors = dict.fromkeys(f"devices.{r['device']}: {r['error']}" for r in bad if r["error"])
        last = f"{len(bad)} of {len(readings)} points gave no good reading; try `pressledger probe`"
        raise PressledgerError("\n".join(map(printable, [*errors, last])))


def _warnings(path: Path, plant: Plant) -> list[str]:
    warnings = [*advice(plant), *missing_files(plant)]
    if letters := guessed_letters(path):
        warnings.append(f"not Unicode, so {letters} are read as in Western Europe; save the file as UTF-8")
    try:
        warnings += _unknown_recipients(load_plant(path, secrets=True))
    except InputError as error:
        warnings += (fault.removeprefix(f"{path}: ") for fault in error.faults)
    return warnings


def _unknown_recipients(plant: Plant) -> list[str]:
    if not plant.alarms.notices:
        return []
    from pressledger.service.alarms.delivery import UNKNOWN_URL
    from pressledger.service.alarms.messenger import service_of

    urls = {name: recipient.url.get_secret_value() for name, recipient in plant.alarms.notices.items()}
    unknown = (name for name, url in urls.items() if service_of(url) is None)
    return [f"alarms.notices.{name}.url: {UNKNOWN_URL}" for name in unknown]


def _summary(plant: Plant, warnings: int) -> str:
    counts = (
        (len(plant.devices), "device", "devices"),
        (len(plant.points), "point", "points"),
        (len(plant.presses), "press", "presses"),
        (len(plant.sources), "source", "sources"),
        (warnings, "warning", "warnings"),
    )
    return ", ".join(f"{count} {one if count == 1 else many}" for count, one, many in counts)


def _read(plant: Plant, clock: Clock) -> list[dict[str, Any]]:
    from pressledger.service.acquisition.once import read_once  # a plain check needs none of this

    survey = asyncio.run(read_once(plant, clock))
    return [
        {
            "type": "reading",
            "point": name,
            "device": (device := plant.points[name].device),
            "time": iso(sample.time, plant.zone),
            "value": None if sample.quality else sample.value,
            "rejected_value": sample.value if sample.quality else None,
            "unit": plant.points[name].unit,
            "quality": sample.quality.name.lower(),
            "code": sample.code,
            "error": masked(survey.errors.get(device or "", "")) or None,
        }
        for name, sample in survey.points.items()
    ]


def _show(plant: Plant, readings: list[dict[str, Any]]) -> None:
    if not readings:
        print("No point has a device, so there is nothing to read.")
        return
    rows = ((r["point"], r["device"] or "", _value(plant, r), _quality(r)) for r in readings)
    print_table(table(("Point", "Device", "Value>", "Quality"), rows))


def _value(plant: Plant, reading: dict[str, Any]) -> str:
    if reading["value"] is not None and plant.points[reading["point"]].kind == "state":
        return "true" if reading["value"] else "false"
    # Enough figures to compare a total with its meter's display, and no more than a float32 has.
    digits = 10 if plant.points[reading["point"]].kind == "totalizer" else 7
    return amount(reading["value"], reading["unit"] or "", digits)


def _quality(reading: dict[str, Any]) -> str:
    words: str = reading["quality"].replace("_", " ")
    if reading["code"]:
        words += f", code {reading['code']:#x}"
    if reading["rejected_value"] is not None:
        words += f" (it read {reading['rejected_value']:.7g})"
    return words
