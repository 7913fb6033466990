"""`performance-test`."""

import re
from typing import Annotated, Any, Literal

import typer

from pressledger.service.cli.common import By, Json, print_json, who
from pressledger.service.cli.ledger import history_of, say, show
from pressledger.service.compliance.entering import known
from pressledger.service.compliance.performance_tests import record_test, work_out_test
from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import UnitError, convert
from pressledger.service.rules.stack_tests import Run, Stream
from pressledger.service.times import parse_time, stamp
from pressledger.service.views.stack_tests import stack_test_tables, stack_test_toml

_STREAM = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*([^@]*?)\s*@\s*(\d{1,7}(?:\.\d+)?)\s*(?:ppmv?)?\s*")


def _streams(text: str) -> Any:
    return typer.Option(metavar="FLOW@PPMV", help=f"Once for each run: {text}")


def performance_test(
    ctx: typer.Context,
    control: Annotated[str, typer.Argument(help="The control that was tested.")],
    run: Annotated[
        list[str], typer.Option(metavar="START/END", help="Three times over: a run's two ISO times.")
    ],
    inlet: Annotated[list[str] | None, _streams("the gas entering the control.")] = None,
    outlet: Annotated[list[str] | None, _streams("the gas leaving it.")] = None,
    fugitive: Annotated[
        list[str] | None, _streams("gas going straight to the air, or `none`. Gives RR's R.")
    ] = None,
    existing: Annotated[list[str] | None, _streams("gas entering from existing lines, 60.443(i).")] = None,
    press: Annotated[
        str | None, typer.Option(metavar="ID", help="The press whose capture was tested.")
    ] = None,
    capture: Annotated[
        list[float] | None,
        typer.Option(min=0.1, max=1000, metavar="PERCENT", help="Once for each capture run."),
    ] = None,
    at_least: Annotated[
        list[str] | None, typer.Option("--min", metavar="POINT", help="Its mean becomes a minimum.")
    ] = None,
    at_most: Annotated[
        list[str] | None, typer.Option("--max", metavar="POINT", help="Its mean becomes a maximum.")
    ] = None,
    record: Annotated[
        bool, typer.Option("--record", help="Keep it, for the performance-test record.")
    ] = False,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Take a test's baselines from the logged readings, work out its efficiencies, and print the TOML.

    A gas stream is its dry standard flow and its ppmv as carbon: 30000@2000 in m³/h, or "17657 scfm@2000".
    Join the ducts of one run with +.
    """
    with history_of(ctx) as history:
        plant = history.plant
        known("control", control, plant.controls)
        bounds = _capture_points(plant, control, press, at_least or [], at_most or [], bool(capture))
        streams = {
            "inlet": inlet or [],
            "outlet": outlet or [],
            "fugitive": fugitive or [],
            "existing": existing or [],
        }
        test = work_out_test(history, control, _runs(plant, run, streams), press, capture or [], bounds)
        number = record_test(history, test, who(by)) if record else None

    toml = stack_test_toml(test, plant)
    if as_json:
        print_json([test.to_json() | {"toml": toml}])
        return
    show(stack_test_tables(test, plant.site.units, plant.zone))
    say("If the test complied, add this to plant.toml:", "")
    print(toml)
    if number:
        say("", f"# Recorded as number {number}.")


def _capture_points(
    plant: Plant, control: str, press: str | None, at_least: list[str], at_most: list[str], has_runs: bool
) -> dict[str, Literal["min", "max"]]:
    if press:
        known(
            f"press on {control}",
            press,
            [name for name, each in plant.presses.items() if each.control == control],
        )
    elif at_least or at_most or has_runs:
        raise InputError("--press: name the press whose capture was tested")
    if both := set(at_least) & set(at_most):
        raise InputError(f"--min and --max: the mean of {both.pop()} can be one or the other; choose")
    analog = [name for name, point in plant.points.items() if point.kind == "analog"]
    return {
        known("analog point", point, analog): "min" if point in at_least else "max"
        for point in at_least + at_most
    }


def _runs(plant: Plant, times: list[str], streams: dict[str, list[str]]) -> list[Run]:
    if any(streams.values()):
        for flag, given in streams.items():
            if len(given) != len(times) and (given or flag in ("inlet", "outlet")):
                raise InputError(f"--{flag}: give it once for each --run, in the same order")
    runs = []
    for index, text in enumerate(times):
        start, slash, end = text.partition("/")
        if not slash:
            raise InputError(f"--run: {text!r} is not two times; write 2025-03-10T08:00/2025-03-10T09:00")
        its = {flag: _parse_streams(flag, given[index]) for flag, given in streams.items() if given}
        if its and not sum(stream.flow * stream.ppmv for stream in its["inlet"]):
            raise InputError(f"--inlet: run {index + 1} has nothing entering the control; check its figures")
        runs.append(
            Run(
                start=stamp(parse_time(start, plant.zone, "--run"), plant.zone),
                end=stamp(parse_time(end, plant.zone, "--run"), plant.zone),
                inlets=its.get("inlet", ()),
                existing=its.get("existing", ()),
                outlets=its.get("outlet", ()),
                fugitives=its.get("fugitive"),
            )
        )
    return runs


def _parse_streams(flag: str, text: str) -> tuple[Stream, ...]:
    if flag == "fugitive" and text.strip().lower() == "none":
        return ()
    streams = []
    for part in text.split("+"):
        if not (match := _STREAM.fullmatch(part)):
            raise InputError(
                f'--{flag}: {part!r} is not a gas stream; write 30000@2000, or "17657 scfm@2000"'
            )
        try:
            streams.append(
                Stream(flow=convert(float(match[1]), match[2] or "m^3/h", "m^3/h"), ppmv=float(match[3]))
            )
        except UnitError as error:
            raise InputError(f"--{flag}: {error}; give the flow in dscm/h or scfm") from None
    return tuple(streams)
