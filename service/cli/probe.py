"""`pressledger probe`: looks at a device before, or after, it is in plant.toml."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from pressledger.drivers import DeviceError, Settings
from pressledger.drivers.modbus.settings import ModbusSettings
from pressledger.drivers.opcua.settings import OpcUaSettings
from pressledger.drivers.registry import find_driver
from pressledger.service.cli import probe_modbus
from pressledger.service.cli.common import Csv, Json, plant_of
from pressledger.service.errors import InputError, PressledgerError, no_such
from pressledger.service.plant.drivers import bind
from pressledger.service.wording import printable

_TIMEOUT = 2.0


@dataclass(frozen=True)
class _Target:
    device: str | None  # its id, if it is configured
    settings: Settings
    timeout: float


def _file(what: str) -> Any:
    return typer.Option(metavar="FILE", help=f"OPC UA: {what}.")


def probe(
    ctx: typer.Context,
    target: Annotated[
        str,
        typer.Argument(
            metavar="URL", help="tcp://…, rtu+tcp://…, rtu:///…, opc.tcp://…, or a configured device's name."
        ),
    ],
    address: Annotated[
        str | None,
        typer.Argument(
            metavar="ADDRESS",
            help="Modbus: holding:100, input:100, coil:3, discrete:3 or 40101. OPC UA: the first node.",
        ),
    ] = None,
    expect: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="What the device's display shows. Finds how to read it."),
    ] = None,
    unit_id: Annotated[int | None, typer.Option(metavar="N", help="Modbus: the unit. Default: 1.")] = None,
    count: Annotated[int, typer.Option(min=1, max=120, help="Modbus: how many addresses to show.")] = 4,
    depth: Annotated[int, typer.Option(min=0, max=20, help="OPC UA: how many levels to list.")] = 6,
    security: Annotated[
        str | None, typer.Option(metavar="MODE", help="OPC UA: sign-and-encrypt (default), sign or none.")
    ] = None,
    certificate: Annotated[Path | None, _file("this client's certificate")] = None,
    private_key: Annotated[Path | None, _file("that certificate's key")] = None,
    server_certificate: Annotated[Path | None, _file("the server's trusted certificate")] = None,
    username: Annotated[
        str | None, typer.Option(metavar="NAME", help="OPC UA: log in; the password is asked for.")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long to wait for one answer. Default: 2.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Show a Modbus device's registers and every way to read them, or list an OPC UA server's nodes."""
    if timeout is not None and not 0 < timeout <= 60:
        raise InputError("--timeout: give more than 0 and at most 60 seconds")
    shown = _display(expect) if expect is not None else None
    flags = {
        "unit_id": unit_id,
        "security": security,
        "certificate": certificate,
        "private_key": private_key,
        "server_certificate": server_certificate,
        "username": username,
        "password": username and typer.prompt("Password", hide_input=True, err=True),
    }
    given = {key: value for key, value in flags.items() if value is not None}
    found = _from_url(target, given) if ":" in target or "/" in target else _configured(ctx, target, given)
    wait = timeout or found.timeout
    try:
        if isinstance(found.settings, ModbusSettings):
            probe_modbus.show(found.settings, found.device, address, count, shown, wait, as_json, as_csv)
        elif isinstance(found.settings, OpcUaSettings):
            from pressledger.service.cli import probe_opcua  # asyncua is slow to load

            probe_opcua.show(found.settings, address, depth, shown, wait, as_json, as_csv)
        else:
            raise InputError(f"{target}: probe knows Modbus and OPC UA; try `pressledger check --connect`")
    except DeviceError as error:
        raise PressledgerError(printable(str(error))) from None


def _display(text: str) -> tuple[float, int]:
    """The number, and how many decimals the display gave it."""
    match = re.fullmatch(r"[-+]?(?:\d{0,20}|\d{1,3}(?:,\d{3}){1,6})(?:\.(\d{0,12}))?", text.strip())
    number = float(match[0].replace(",", "")) if match and re.search(r"\d", text) else math.nan
    if not match or math.isnan(number):
        raise InputError(f"--expect: {text[:40]!r} is not a number; write it like 1512.5, with no unit")
    if number == 0:
        raise InputError("--expect: zero looks the same every way; try when the display shows something else")
    return number, len(match[1] or "")


def _from_url(url: str, flags: dict[str, Any]) -> _Target:
    driver = find_driver("opcua" if url.startswith("opc.") else "modbus")
    return _Target(None, _validated(driver.settings_model, {"url": url} | flags), _TIMEOUT)


def _configured(ctx: typer.Context, device: str, flags: dict[str, Any]) -> _Target:
    if re.fullmatch(r"[\d.]+", device):
        raise InputError(f"{device}: give a URL, such as tcp://{device}:502 or opc.tcp://{device}:4840")
    plant = plant_of(ctx)
    if device not in plant.devices:
        raise InputError(
            f"{no_such('device', device, plant.devices)} (or give a URL, such as tcp://HOST:502)"
        )
    binding = bind(plant, device)
    keys = binding.settings.model_dump(exclude_unset=True) | flags
    return _Target(device, _validated(binding.driver.settings_model, keys), binding.timeout)


def _validated(model: type[Settings], keys: dict[str, Any]) -> Settings:
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            key = str(fault["loc"][0]) if fault["loc"] else ""
            place = {"url": "URL", "": "probe"}.get(key, f"--{key.replace('_', '-')}")
            cure = fault["msg"].removeprefix("Value error, ")
            if fault["type"] == "extra_forbidden":
                cure = "this protocol has no use for it; leave it out"
            elif "a secure connection needs" in cure:
                cure = (
                    "a secure connection needs --certificate, --private-key and --server-certificate, or a "
                    "configured device's name in place of the URL; to go without, say --security none"
                )
            faults.append(f"{place}: {cure}")
        raise InputError(*faults) from None
