"""The keys of devices and points that are not the plant's own: profiles' and drivers'."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import BaseModel

from pressledger.drivers.contract import Address, Driver
from pressledger.drivers.profiles import apply_profile, find_profile
from pressledger.drivers.registry import driver_names, find_driver
from pressledger.service.errors import InputError, no_such
from pressledger.service.plant.document import read_document
from pressledger.service.plant.faults import Place
from pressledger.service.plant.instruments import Device, Point
from pressledger.service.plant.shapes import keys_of
from pressledger.service.plant.site import Site
from pressledger.service.plant.tables import Tables

Table: TypeAlias = dict[str, Any]


def installed_drivers() -> Iterator[tuple[str, type[Driver[Any, Any]]]]:
    """Less any that is broken, which matters only to a plant that uses it."""
    for name in driver_names():
        with suppress(LookupError):
            yield name, find_driver(name)


def fill_in_profiles(document: Table, tables: Tables) -> None:
    site = document.get("site")
    folder = tables.ready(site, Site, ("site",)).get("profiles") if isinstance(site, dict) else None
    folders = [folder] if isinstance(folder, Path) else []
    if folders and not folders[0].is_dir():
        tables.fault(("site", "profiles"), f"there is no folder {folder}; make it, or remove this key")
    for name, device in _tables_of(document, "devices").items():
        if not isinstance(profile := device.get("profile"), str):
            continue
        points = _tables_of(document, "points")
        try:
            filled, own = apply_profile(find_profile(profile, folders, read_document), name, device, points)
        except (InputError, LookupError, ValueError) as error:
            tables.fault(("devices", name, "profile"), str(error))
            tables.unknowable |= {("devices", name), ("points",)}
            continue
        document["devices"][name] = filled | {"profile": profile}
        if isinstance(document.setdefault("points", {}), dict):
            document["points"] |= own


def ready_for_drivers(document: Table, tables: Tables) -> dict[str, Address]:
    """Readies and checks the drivers' keys, in place. Gives the address of each point that has one."""
    on_device: dict[str, dict[str, Table]] = defaultdict(dict)
    for name, point in _tables_of(document, "points").items():
        if isinstance(device := point.get("device"), str):
            on_device[device][name] = point
        elif device is None and ("points",) not in tables.unknowable:
            _strays(point, ("points", name), tables)
    addresses: dict[str, Address] = {}
    for name, device in _tables_of(document, "devices").items():
        if ("devices", name) not in tables.unknowable and (driver := _driver(device, name, tables)):
            settings = _drivers_part(device, Device, driver.settings_model, ("devices", name), tables)
            tables.validate(settings, driver.settings_model, ("devices", name))
            addresses |= _addresses(on_device[name], driver.address_model, tables)
    return addresses


def _tables_of(document: Table, section: str) -> dict[str, Table]:
    named = document.get(section)
    if not isinstance(named, dict):
        return {}
    return {name: table for name, table in named.items() if isinstance(table, dict)}


def _driver(device: Table, name: str, tables: Tables) -> type[Driver[Any, Any]] | None:
    driver = device.get("driver")
    if not isinstance(driver, str):
        for key in device.keys() - keys_of(Device):
            if get_close_matches(key.lower(), ("driver", "profile"), cutoff=0.8):
                tables.unknown_key(("devices", name, key))
        return None
    try:
        return find_driver(driver)
    except LookupError as error:
        is_slip = driver not in driver_names() and get_close_matches(driver.lower(), driver_names())
        tables.fault(
            ("devices", name, "driver"), no_such("driver", driver, driver_names()) if is_slip else str(error)
        )
        return None


def _drivers_part(
    table: Table, ours: type[BaseModel], theirs: type[BaseModel], place: Place, tables: Tables
) -> Table:
    given = {key: table.pop(key) for key in list(table) if key not in keys_of(ours)}
    part = tables.ready(given, theirs, place)
    table |= part
    return part


def _addresses(points: dict[str, Table], model: type[Address], tables: Tables) -> dict[str, Address]:
    addresses = {}
    for name, point in points.items():
        part = _drivers_part(point, Point, model, ("points", name), tables)
        # A valve that has a device is told so once, and not also that it lacks an address.
        if "open" not in point and (address := tables.validate(part, model, ("points", name))):
            addresses[name] = address
    for name, message in model.conflicts(addresses).items():
        tables.fault(("points", name), message)
    return addresses


def _strays(point: Table, place: Place, tables: Tables) -> None:
    """A point with no device has no driver to take keys that are not the plant's."""
    strays = [key for key in point if key not in keys_of(Point)]
    if not strays:
        return
    of_drivers = {"profile_point", *(key for _, d in installed_drivers() for key in keys_of(d.address_model))}
    for key in strays:
        if key not in of_drivers:
            tables.unknown_key((*place, key))
    if address := ", ".join(key for key in strays if key in of_drivers):
        if "open" in point or "closed" in point:
            tables.fault(place, f"a valve's position comes from its two switches; remove {address}")
        else:
            tables.fault(
                (*place, "device"), f"missing; name the device that has this address, or remove {address}"
            )
