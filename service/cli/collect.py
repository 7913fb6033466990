"""`collect` and `sites`. Head office has no plant.toml, so they take flags and the environment."""

import asyncio
import logging
import os
import signal
from contextlib import closing, suppress
from dataclasses import asdict, fields
from datetime import UTC
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer
from pydantic import SecretStr, ValidationError

from pressledger.service.cli.common import Csv, Json, clock_of, console, print_data, table
from pressledger.service.collector.database import Database
from pressledger.service.collector.overview import Standing, count_set_aside, standings
from pressledger.service.collector.subscriber import Subscriber
from pressledger.service.errors import InputError
from pressledger.service.plant.secrets import read_secret
from pressledger.service.plant.upstream import Broker
from pressledger.service.times import local
from pressledger.service.upstream.connecting import tls_context
from pressledger.service.upstream.link import LinkError

_DATABASE = "head-office.db"
_MISSING_SHOWN = 6


def _option(name: str, metavar: str, text: str) -> Any:
    variable = f"PRESSLEDGER_COLLECT_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", metavar=metavar, help=text, envvar=variable)


Place: TypeAlias = Annotated[
    str, _option("database", "PLACE", "A SQLite file, or postgresql://user@host/name.")
]


def collect(
    ctx: typer.Context,
    broker: Annotated[str, _option("broker", "URL", "mqtt://host:1883 or mqtts://host:8883.")],
    database: Place = _DATABASE,
    username: Annotated[
        str | None, _option("username", "NAME", "The name to log in to the broker with.")
    ] = None,
    password_file: Annotated[
        Path | None, _option("password-file", "FILE", "Its password; or set PRESSLEDGER_COLLECT_PASSWORD.")
    ] = None,
    ca: Annotated[Path | None, _option("ca", "FILE", "Who signed the broker's certificate, as PEM.")] = None,
    certificate: Annotated[Path | None, _option("certificate", "FILE", "A PEM client certificate.")] = None,
    private_key: Annotated[Path | None, _option("private-key", "FILE", "That certificate's key.")] = None,
    protocol: Annotated[str, _option("protocol", "VERSION", "The MQTT version: auto, 5 or 3.1.1.")] = "auto",
    client_id: Annotated[
        str, _option("client-id", "ID", "The broker keeps messages under this name. One for each collector.")
    ] = "pressledger.collector",
) -> None:
    """Gather every site's balances, excursions and heads from the broker into a database, until stopped."""
    if not (0 < len(client_id) <= 200 and client_id.isprintable()):
        raise InputError("--client-id: give a name of 1 to 200 printable characters")
    settings = _broker(
        url=broker,
        username=username,
        password=_password(password_file),
        ca=ca,
        certificate=certificate,
        private_key=private_key,
        protocol=protocol,
    )
    with closing(Database(database)) as opened:
        opened.prepare()
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
        asyncio.run(_until_stopped(Subscriber(settings, client_id, opened, clock_of(ctx))))


def _password(file: Path | None) -> SecretStr | str | None:
    """Never a flag, which every user of the machine could read."""
    if file is None:
        return os.environ.get("PRESSLEDGER_COLLECT_PASSWORD")
    try:
        return read_secret(str(file), Path.cwd())
    except ValueError as error:
        raise InputError(f"--password-file: {error}") from None


def _broker(**settings: object) -> Broker:
    try:
        broker = Broker.model_validate(settings)
        if broker.address.tls:
            tls_context(broker)
    except ValidationError as error:
        raise InputError(*(_flag_fault(fault["loc"], fault["msg"]) for fault in error.errors())) from None
    except LinkError as error:
        raise InputError(str(error)) from None
    return broker


def _flag_fault(place: tuple[int | str, ...], message: str) -> str:
    flag = "broker" if place in ((), ("url",)) else place[0]
    return f"--{flag}: {message.removeprefix('Value error, ')}"


async def _until_stopped(subscriber: Subscriber) -> None:
    task = asyncio.create_task(subscriber.run())
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    with suppress(asyncio.CancelledError):
        await task


def sites(
    ctx: typer.Context, database: Place = _DATABASE, as_json: Json = False, as_csv: Csv = False
) -> None:
    """List each site's sources, with the latest balance and the periods that are missing."""
    with closing(Database(database)) as opened, opened.reading() as connection:
        found = list(standings(connection, local(clock_of(ctx).now(), UTC)))
        set_aside = count_set_aside(connection)
    items = (_data(standing, flat=as_csv) for standing in found)
    if print_data(items, [field.name for field in fields(Standing)], as_json, as_csv):
        return
    out = console()
    headers = ("Site", "Link", "Heard (UTC)", "Source", "Latest", "Status", "Missing")
    out.print(table(headers, map(_row, found)) if found else "No site has been heard from yet.")
    for site in {standing.site: standing for standing in found}.values():
        if site.ongoing_excursions:
            out.print(f"{site.site}: excursions going on: {site.ongoing_excursions}")
        for conflict in site.conflicts:
            out.print(f"{site.site}: {conflict} came in different forms; all are kept")
    if set_aside:
        out.print(f"Messages set aside: {set_aside:,}; see the table set_aside.")


def _data(standing: Standing, *, flat: bool) -> dict[str, Any]:
    item = asdict(standing) | {"heard_at": standing.heard_at.isoformat(timespec="seconds")}
    if flat:
        item |= {"missing": "; ".join(standing.missing), "conflicts": "; ".join(standing.conflicts)}
    return item


def _row(standing: Standing) -> tuple[str, ...]:
    missing = ", ".join(standing.missing[-_MISSING_SHOWN:])
    if (earlier := len(standing.missing) - _MISSING_SHOWN) > 0:
        missing += f" and {earlier:,} earlier"
    return (
        standing.site,
        {True: "online", False: "offline", None: "unknown"}[standing.online],
        f"{standing.heard_at:%Y-%m-%d %H:%M}",
        standing.source or "",
        f"{standing.period} r{standing.revision}" if standing.period else "",
        f"{standing.status or 'no balance yet'}{' so far' if standing.ended is False else ''}",
        missing,
    )
