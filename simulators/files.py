"""The files with which pressledger can watch the simulated plant."""

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TextIO

from pressledger.simulators.history import History
from pressledger.simulators.plant import DENSITY_AT_DEGC, MATERIALS

PLANT_TOML, MATERIALS_CSV, READINGS_CSV = "plant.toml", "materials.csv", "readings.csv"
_TEMPLATE = files("pressledger.simulators").joinpath("plant.template.toml").read_text(encoding="utf-8")
_HEADING = _TEMPLATE.partition("\n")[0].encode()


def plant_toml(ports: Mapping[str, int], *, interval: str = "5 s", since: int | None = None) -> str:
    """Its store is `data`, beside it. No meter reading is expected before `since`, if that is given."""
    lines = Template(_TEMPLATE).substitute(ports, interval=interval)
    if since is None:
        return lines
    first = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=since)
    return lines.replace("[[meters]]\n", f"[[meters]]\nfrom = {first.isoformat()}\n")


def materials_csv() -> str:
    rows = (
        f"{each.name},{each.voc},{each.toluene},{each.density} kg/L,"
        f"{DENSITY_AT_DEGC:g} degC,{each.expansion}\n"
        for each in MATERIALS
    )
    return "material,voc,hap:toluene,density,density_at,expansion\n" + "".join(rows)


def write_files(folder: Path, config: str, history: History | None = None) -> Path:
    """Writes plant.toml, materials.csv and any readings.csv, and gives the first. Replaces only its own."""
    path = folder / PLANT_TOML
    if not (path.is_file() and path.read_bytes().startswith(_HEADING)):
        for name in (PLANT_TOML, MATERIALS_CSV, READINGS_CSV, "data"):
            if (folder / name).exists():
                cure = "this is not the simulator's; choose an empty folder"
                raise FileExistsError(errno.EEXIST, cure, str(folder / name))
    folder.mkdir(parents=True, exist_ok=True)
    with _whole(path) as file:
        file.write(config)
    with _whole(folder / MATERIALS_CSV) as file:
        file.write(materials_csv())
    if history:
        with _whole(folder / READINGS_CSV) as file:
            history.write_csv(file)
    return path


@contextmanager
def _whole(path: Path) -> Iterator[TextIO]:
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", encoding="utf-8") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
