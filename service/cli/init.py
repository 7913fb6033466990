"""`pressledger init`."""

import json
import os
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from pressledger.service.errors import InputError
from pressledger.service.plant.schema import json_schema

_SCHEMA = "plant.schema.json"


class Kind(StrEnum):
    GRAVURE = "gravure"
    TAPE = "tape"
    PACKAGING = "packaging"


def init(
    ctx: typer.Context,
    kind: Annotated[
        Kind | None,
        typer.Argument(
            metavar="KIND",
            case_sensitive=False,
            help="gravure (publication; QQ and KK), tape (a tape or label line; RR) or packaging (KK).",
        ),
    ] = None,
    schema: Annotated[bool, typer.Option("--schema", help="Only print the file's JSON Schema.")] = False,
) -> None:
    """Write a commented starter to ./plant.toml, or the file that -c names, with its JSON Schema."""
    if schema == (kind is not None):
        raise InputError(f"init: give either a kind of plant ({', '.join(Kind)}) or --schema")
    schema_text = json.dumps(json_schema(), indent=2) + "\n"
    if schema:
        print(schema_text, end="")
        return
    path = Path(ctx.obj["config"] or os.environ.get("PRESSLEDGER_CONFIG") or "plant.toml")
    if os.path.lexists(path):
        raise InputError(f"{path}: it exists, and is left as it is; name another file with -c")
    starter = files("pressledger.service.plant.starters").joinpath(f"{kind}.toml").read_text("utf-8")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_name(_SCHEMA).write_text(schema_text, encoding="utf-8")
    file = path.open("x", encoding="utf-8")
    try:
        with file:
            file.write(f"#:schema ./{_SCHEMA}\n{starter}")
    except OSError:
        path.unlink()
        raise
    print(f"Wrote {path}, and {_SCHEMA} for your editor.")
    print("Its addresses and test results are examples: put in your own, then run `pressledger check`.")
