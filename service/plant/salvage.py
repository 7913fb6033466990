"""What can be made of a faulty configuration, so that its references are checked in the same pass."""

from collections.abc import Iterable, Mapping
from itertools import count, islice
from typing import Any

from pydantic import ValidationError

from pressledger.service.plant.faults import Place
from pressledger.service.plant.model import Plant
from pressledger.service.plant.tables import place_of

_ANY_SITE = {"id": "site", "name": "", "timezone": "UTC"}


class Salvage:
    """The plant less each faulty key, and less each table that cannot do without one."""

    def __init__(self, document: Mapping[str, Any], faulty: Iterable[Place]) -> None:
        self.dropped = set(faulty)
        self.plant: Plant | None = None
        while self.plant is None:
            rest = {"site": _ANY_SITE} | self._without(document, ())
            try:
                self.plant = Plant.model_validate(rest)
            except ValidationError as failure:
                places = {
                    self.in_file(place_of(error, rest)[: -1 if error["type"] == "missing" else None])
                    for error in failure.errors()
                }
                if places <= self.dropped:
                    return
                self.dropped |= places

    def in_file(self, place: Place) -> Place:
        """Where a key of the salvaged plant is in the file, whose lists still have the dropped items."""
        found: Place = ()
        for step in place:
            if isinstance(step, int):
                kept = (n for n in count() if (*found, n) not in self.dropped)
                step = next(islice(kept, step, None))
            found = (*found, step)
        return found

    def _without(self, value: Any, place: Place) -> Any:
        if not isinstance(value, dict | list):
            return value
        items = value.items() if isinstance(value, dict) else enumerate(value)
        kept = {
            step: self._without(item, (*place, step))
            for step, item in items
            if (*place, step) not in self.dropped
        }
        return kept if isinstance(value, dict) else list(kept.values())
