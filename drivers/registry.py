"""Finds drivers through the `pressledger.drivers` entry points, the built-in ones too."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from pressledger.drivers.contract import Address, Driver, Settings

_GROUP = "pressledger.drivers"


def driver_names() -> list[str]:
    return sorted(entry_points(group=_GROUP).names)


@cache
def find_driver(name: str) -> type[Driver[Any, Any]]:
    """Imports that one driver. LookupError says why there is none to use."""
    offers = {entry.value: entry for entry in entry_points(group=_GROUP, name=name)}
    if not offers:
        raise LookupError(
            f"no driver {name!r}; choose from {', '.join(driver_names())}, or install the package that has it"
        )
    if len(offers) > 1:
        raise LookupError(f"driver {name!r} is offered by {' and '.join(sorted(offers))}; uninstall one")
    [entry] = offers.values()
    try:
        driver = entry.load()
    except Exception as error:  # importing someone else's package can raise anything
        raise LookupError(f"driver {name!r} cannot be loaded ({error!r}); reinstall its package") from error
    if not (
        _is_subclass(driver, Driver)
        and _is_subclass(getattr(driver, "settings_model", None), Settings)
        and _is_subclass(getattr(driver, "address_model", None), Address)
    ):
        raise LookupError(
            f"driver {name!r}: {entry.value} must be a Driver with a settings_model and an address_model"
        )
    found: type[Driver[Any, Any]] = driver
    return found


def _is_subclass(candidate: object, base: type) -> bool:
    return isinstance(candidate, type) and issubclass(candidate, base)
