"""The demo's plant.toml, and a record that goes back to the start of last month."""

import secrets
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from pressledger.service.clock import Clock
from pressledger.service.demo.broker import PROTOCOL
from pressledger.service.imports import Options, import_file
from pressledger.service.plant.load import load_plant
from pressledger.service.plant.model import Plant
from pressledger.service.rules.periods import Period
from pressledger.service.store import Store
from pressledger.service.times import Millis
from pressledger.service.web import users
from pressledger.simulators import files
from pressledger.simulators.history import History
from pressledger.simulators.model import Model

USER = "demo"
_BY = "the demo"


def configure(
    folder: Path, ports: Mapping[str, int], now: Millis, broker: str | None, page: str
) -> tuple[Plant, Period]:
    """Writes plant.toml and materials.csv, and gives the plant and its last month."""
    plant = load_plant(files.write_files(folder, files.plant_toml(ports)))
    last_month = Period.at(plant, next(iter(plant.sources)), now).shifted(-1)
    tables = [files.plant_toml(ports, interval="1 s", since=last_month.start), f'[web]\nlisten = "{page}"\n']
    if broker:
        tables.append(f'[upstream]\nurl = "{broker}"\nprotocol = "{PROTOCOL}"\n')
    return load_plant(files.write_files(folder, "\n".join(tables))), last_month


def load_record(plant: Plant, folder: Path, model: Model, start: Millis, end: Millis, clock: Clock) -> None:
    """Through the importer, as a plant's own history would come."""
    readings = folder / files.READINGS_CSV
    with readings.open("w", encoding="utf-8") as file:
        History.of(model, start, end).write_csv(file)
    with Store.open(plant.store.path, clock) as store:
        load = partial(import_file, plant=plant, store=store, by=_BY, now=end, options=Options())
        load("materials", folder / files.MATERIALS_CSV)
        load("readings", readings)
    readings.unlink()


def add_user(plant: Plant) -> str:
    """An engineer, who may use every form on the page. Gives the password, which is new each time."""
    password = secrets.token_hex(5)
    with users.changing(plant.store.path) as known:
        known[USER] = users.User(name=USER, role="engineer", password_hash=users.hash_of(password))
    return password
