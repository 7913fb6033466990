"""`pressledger demo`."""

from typing import Annotated

import typer

from pressledger.service.cli.common import clock_of
from pressledger.service.demo.show import show
from pressledger.service.errors import InputError
from pressledger.service.plant.units import Quantity, UnitError, same_kind


def demo(
    ctx: typer.Context,
    length: Annotated[
        str | None, typer.Option("--for", metavar="TIME", help="Stop after this long: 60s, 5min.")
    ] = None,
) -> None:
    """Start a simulated plant, a broker and the real daemon, on loopback. It needs no configuration.

    Last month's balances arrive at the broker, a bypass opens, and a burner fault becomes an excursion.
    Ctrl-C stops it.
    """
    show(clock_of(ctx), None if length is None else _seconds(length))


def _seconds(text: str) -> float:
    try:
        length = Quantity.parse(text)
        if same_kind(length.unit, "s") and length.value > 0:
            return length.to("s")
    except UnitError:
        pass
    raise InputError(f"--for: {text[:40]!r} is not a length of time; write 60s or 5min")
