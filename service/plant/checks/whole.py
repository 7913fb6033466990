"""Every cross-check of a plant."""

from collections.abc import Iterator

from pressledger.service.plant.checks import alarms, equipment, instruments, meters, sources
from pressledger.service.plant.checks.common import distinct_names
from pressledger.service.plant.faults import Fault
from pressledger.service.plant.model import Plant


def cross_check(plant: Plant) -> Iterator[Fault]:
    for section, tables in plant:
        if isinstance(tables, dict):
            yield from distinct_names((section,), tables)
    for part in (instruments, equipment, meters, sources, alarms):
        yield from part.faults(plant)
