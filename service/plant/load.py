"""Reads plant.toml, and tells all of its faults at once."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from pressledger.drivers.contract import Address
from pressledger.service.errors import InputError
from pressledger.service.plant.checks.whole import cross_check
from pressledger.service.plant.devices import fill_in_profiles, ready_for_drivers
from pressledger.service.plant.document import read_document
from pressledger.service.plant.environment import apply_overrides
from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.model import Plant
from pressledger.service.plant.salvage import Salvage
from pressledger.service.plant.tables import Tables

_MOST_FAULTS = 200


def load_plant(path: Path, secrets: bool = False) -> Plant:
    """The plant, with profiles filled in and paths made absolute. Raises InputError.

    Only with `secrets` are their files read. Without, `secrets.UNREAD` is in the place of each.
    """
    document = read_document(path)
    tables = Tables(path.resolve().parent, secrets)
    origins: dict[Place, str] = {}
    faults = apply_overrides(document, origins)
    fill_in_profiles(document, tables)
    document = tables.ready(document, Plant, ())
    addresses = ready_for_drivers(document, tables)
    plant = tables.validate(document, Plant, ())
    if plant and not tables.faults:
        faults += islice(cross_check(plant), _MOST_FAULTS + 1)
        if not faults:
            return _with_rollovers(plant, addresses)
    else:
        faults += (*tables.told(), *_among_the_rest(document, tables))
    raise InputError(*_lines(path, faults, origins))


def _among_the_rest(document: Mapping[str, Any], tables: Tables) -> Iterator[Fault]:
    # A fault of a whole device or point is its driver's, and leaves the plant's own keys fit to check.
    faulty = {place for place in tables.faults if len(place) != 2 or place[0] not in ("devices", "points")}
    salvage = Salvage(document, faulty)
    doubtful = salvage.dropped | tables.unknowable
    for found in islice(cross_check(salvage.plant) if salvage.plant else (), _MOST_FAULTS + 1):
        fault = Fault(
            salvage.in_file(found.place), found.message, tuple(map(salvage.in_file, found.rests_on))
        )
        if not fault.follows_from(doubtful):
            yield fault


def _lines(path: Path, faults: list[Fault], origins: Mapping[Place, str]) -> Iterator[str]:
    """One for each faulty key, in the order of the sections."""
    firsts: dict[object, Fault] = {}
    for fault in faults:
        firsts.setdefault(fault.place or fault.message, fault)
    sections: dict[Place, int] = {(name,): n for n, name in enumerate(Plant.model_fields)}
    in_order = sorted(firsts.values(), key=lambda f: (sections.get(f.place[:1], -1), _table_of(f)))
    for fault in in_order[:_MOST_FAULTS]:
        variables = [name for place, name in origins.items() if fault.place[: len(place)] == place]
        yield f"{path}: {fault}" + (f" (from {variables[-1]})" if variables else "")
    if len(firsts) > _MOST_FAULTS:
        yield f"{path}: there are more faults; mend these, and check again"


def _table_of(fault: Fault) -> list[str]:
    return [f"{step:09}" if isinstance(step, int) else step for step in fault.place[1:2]]


def _with_rollovers(plant: Plant, addresses: Mapping[str, Address]) -> Plant:
    points = dict(plant.points)
    for name, address in addresses.items():
        point = points[name]
        if point.kind == "totalizer" and point.rollover is None and address.span:
            # In decimal, so that 65536 × 0.1 is the 6553.6 that someone would have typed.
            rollover = float(Decimal(address.span) * abs(Decimal(repr(point.scale))))
            points[name] = point.model_copy(update={"rollover": rollover})
    return plant.model_copy(update={"points": points})
