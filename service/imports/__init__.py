"""Adds files of materials, usage and readings to the record: all rows or none."""

from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from pressledger.service.imports import materials, reading_rows, usage
from pressledger.service.imports.delimited import Delimited
from pressledger.service.imports.encoding import find_encoding
from pressledger.service.imports.faults import Faults
from pressledger.service.imports.options import Kind, Options, Summary
from pressledger.service.imports.readings import import_readings
from pressledger.service.imports.table import MOST_COLUMNS, Recogniser, Table
from pressledger.service.imports.usage_sheet import import_usage
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.times import Millis
from pressledger.service.wording import printable

__all__ = ["Kind", "Options", "Summary", "import_file", "template_of"]

MOST_BYTES: dict[Kind, int] = {"materials": 32 << 20, "usage": 32 << 20, "readings": 8 << 30}


def import_file(
    kind: Kind,
    path: Path,
    plant: Plant,
    store: Store,
    *,
    by: str,
    now: Millis,
    options: Options,
    name: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Summary:
    """Raises InputError with the file's faults.

    `name` is what the record calls the file, if not its own; `progress` is told the share that is done.
    """
    faults = Faults(printable((name or path.name).encode(errors="replace").decode()))
    if kind == "readings":
        table = _open(kind, path, reading_rows.vocabulary(plant).recognises, options, faults)
        summary = import_readings(table, path, plant, store, by, now, options, progress)
    elif kind == "usage":
        table = _open(kind, path, usage.VOCABULARY.recognises, options, faults)
        summary = import_usage(table, plant, store, by, now, options)
    else:
        table = _open(kind, path, materials.VOCABULARY.recognises, options, faults)
        summary = materials.import_materials(table, plant, store, by, now, options)
    if not (summary.added or summary.skipped):
        faults.warn(f"there are no {kind} below the header")
    return replace(summary, warnings=faults.warnings)


def template_of(kind: Kind) -> str:
    return (files(__name__) / "templates" / f"{kind}.csv").read_text(encoding="utf-8")


def _open(kind: Kind, path: Path, recognise: Recogniser, options: Options, faults: Faults) -> Table:
    """The file's form goes by what is in it, not by its name."""
    try:
        if not path.is_file():
            raise faults.refusal(f"there is no file at {path}; check the name")
        with path.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise faults.refusal(f"{error.strerror}; check the path and its permissions") from None
    if path.stat().st_size > MOST_BYTES[kind]:
        raise faults.refusal(f"it is over the limit of {MOST_BYTES[kind] >> 20:,} MiB for {kind}; split it")
    if magic == b"\xd0\xcf\x11\xe0":
        raise faults.refusal(
            "this is an old .xls workbook, or one with a password; save it as plain xlsx or CSV"
        )
    table: Table
    if magic == b"PK\x03\x04":
        from pressledger.service.imports.workbook import Workbook  # openpyxl is slow to load

        table = Workbook(path, kind, options.sheet, recognise, faults)
    else:
        table = Delimited(path, find_encoding(path, options.encoding, faults), recognise, faults)
    if not table.header.known:
        raise faults.refusal(f"no header for {kind} was found; `pressledger template {kind}` shows one")
    if len(table.header.cells) > MOST_COLUMNS:
        raise faults.refusal(f"it has more than {MOST_COLUMNS:,} columns; split it")
    return table
