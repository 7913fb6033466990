"""`pressledger simulate`: the simulated plant alone, for a daemon or any other client to poll."""

import queue
import shlex
import signal
import sys
import threading
from contextlib import suppress
from datetime import UTC
from pathlib import Path
from typing import Annotated

import typer

from pressledger.service.cli.common import clock_of
from pressledger.service.errors import InputError
from pressledger.service.times import DAY, MINUTE, Millis, iso
from pressledger.service.wording import amount
from pressledger.simulators.devices import DEVICES, MODBUS
from pressledger.simulators.faults import FOREVER, KINDS, Fault, FaultError
from pressledger.simulators.files import MATERIALS_CSV, READINGS_CSV, plant_toml, write_files
from pressledger.simulators.history import History
from pressledger.simulators.link import HOST
from pressledger.simulators.model import Model
from pressledger.simulators.phrases import GRAMMAR, parse_fault
from pressledger.simulators.server import Simulator

_PROMPT = "Type a fault, or clear, truth, help or quit."


def simulate(
    ctx: typer.Context,
    write_config: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write plant.toml and materials.csv there.")
    ] = None,
    history: Annotated[
        int, typer.Option(metavar="DAYS", min=0, max=400, help="Also write that many days as readings.csv.")
    ] = 0,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help=f"{GRAMMAR}. Can be repeated.")
    ] = None,
    nonstop: Annotated[bool, typer.Option("--nonstop", help="Run every press, whatever the hour.")] = False,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=65536 - len(DEVICES),
            help=f"The first of {len(DEVICES)} ports in a row. Default: any that are free.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same plant.")] = 0,
) -> None:
    """Serve a simulated plant over Modbus and OPC UA, on loopback. Type `help` for what it can be told."""
    if history and not write_config:
        raise InputError("--history: say where to put it, with --write-config FOLDER")
    now = clock_of(ctx).now
    started = now()
    try:
        faults = [parse_fault(text, started) for text in fault or ()]
    except FaultError as error:
        raise InputError(f"--fault: {error}") from None
    model = Model(seed, [Fault("overtime"), *faults] if nonstop else faults)
    ports = {device: port + place if port else 0 for place, device in enumerate(DEVICES)}
    with Simulator(model, now, ports) as simulator:
        lines = [f"{device:16}{_url(device, port)}" for device, port in simulator.ports.items()]
        if write_config:
            lines += ["", "In another terminal:", *_write(simulator, write_config, history)]
        _obey(simulator, started, "\n".join(("Serving a simulated plant:", *lines, "", _PROMPT)))


def _url(device: str, port: int) -> str:
    return f"{'tcp' if device in MODBUS else 'opc.tcp'}://{HOST}:{port}"


def _write(simulator: Simulator, folder: Path, days: int) -> list[str]:
    """Gives the commands that use the files."""
    now = simulator.now()
    past = History.of(simulator.model, now // MINUTE * MINUTE - days * DAY, now) if days else None
    try:
        config = write_files(folder, plant_toml(simulator.ports), past)
    except FileExistsError as error:
        raise InputError(f"--write-config: {error.filename}: {error.strerror}") from None
    commands = [("import", "materials", str(folder / MATERIALS_CSV)), ("run",)]
    if past:
        commands.insert(1, ("import", "readings", str(folder / READINGS_CSV)))
    return [f"  {shlex.join(('pressledger', '-c', str(config), *command))}" for command in commands]


def _obey(simulator: Simulator, started: Millis, greeting: str) -> None:
    """Until `quit` or a signal. The end of the input is no reason to stop: a service has none."""
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        # Not sys.stdin itself: a thread that is still reading holds its lock, which aborts the exit.
        with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as typed:
            for line in typed:
                lines.put(line.decode(errors="replace").strip())

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: lines.put("quit"))
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # in a shell's background, go on serving
    threading.Thread(target=listen, daemon=True).start()
    print(greeting, flush=True)
    for line in filter(None, iter(lines.get, "quit")):
        try:
            print(_answer(simulator, started, line), flush=True)
        except FaultError as error:
            print(error, file=sys.stderr, flush=True)


def _answer(simulator: Simulator, started: Millis, line: str) -> str:
    match line.split():
        case ["help"]:
            kinds = (
                f"  {name:10}{kind.meaning} ({', '.join(kind.subjects)})" for name, kind in KINDS.items()
            )
            return "\n".join((GRAMMAR, *kinds, "clear [KIND [SUBJECT]]", "truth", "quit"))
        case ["clear", *which] if len(which) <= 2:
            simulator.clear(*which)
            return "cleared"
        case ["truth"]:
            truth = simulator.model.truth(started, simulator.now())
            return (
                f"since {iso(started, UTC)}: Mt {amount(truth.voc_kg, 'kg')}, "
                f"Mr {amount(truth.recovered_kg, 'kg')}, P {amount(truth.emitted_percent, '%')}; "
                f"write requests: {len(simulator.writes)}"
            )
    fault = parse_fault(line, simulator.now())
    simulator.schedule(fault)
    until = "" if fault.end == FOREVER else f" until {iso(fault.end, UTC)}"
    subjects = fault.subject or ", ".join(KINDS[fault.kind].subjects)
    return f"{fault.kind}: {subjects} from {iso(fault.start, UTC)}{until}"
