"""Each configuration that was run or closed with is kept in the record, without its secrets."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

from pressledger.service.plant.model import Plant
from pressledger.service.plant.snapshot import from_snapshot, snapshot
from pressledger.service.store import Store
from pressledger.service.version import VERSION

KIND = "configuration"
_BEARING = {"controls", "presses", "meters", "sources", "limits", "haps"}
# The rest only make a reading out of what a device sent, and readings are kept as they were made.
_BEARING_OF_A_POINT = {"kind", "unit", "accuracy", "max_rate", "rollover", "when_unknown"}
# Comparing takes 30 ms for a thousand points, and the daemon asks each minute.
_last_kept: WeakKeyDictionary[Store, tuple[Plant, int]] = WeakKeyDictionary()


def keep(plant: Plant, store: Store) -> int:
    """Records the configuration unless it is the one last recorded, and returns its number."""
    known, number = _last_kept.get(store, (None, 0))
    if known is plant and store.journal.latest_seq(KIND) == number:
        return number
    body = {"plant": snapshot(plant), "version": VERSION}
    with store.writing():
        latest = store.journal.latest(KIND)
        if latest is None or latest.body != body:
            latest = store.journal.append(KIND, plant.site.id, body)
    _last_kept[store] = plant, latest.seq
    return latest.seq


def kept(store: Store, number: int) -> Plant:
    [record] = store.journal.find(KIND, after=number - 1, limit=1)
    return from_snapshot(record.body["plant"])


def bearing(plant: Plant) -> object:
    """What of a configuration can move a figure."""
    tables = plant.model_dump(include=_BEARING)
    for table in (*tables["controls"].values(), *tables["presses"].values()):
        table.pop("description", None)
    points = {
        name: (point.model_dump(include=_BEARING_OF_A_POINT), plant.max_age(name))
        for name in _words(tables)
        if (point := plant.points.get(name))
    }
    return plant.zone.key, tables, points


def could_differ(store: Store, number: int, plant: Plant) -> bool:
    """Whether `plant`, under this release, could give other figures than the configuration of that number."""
    record = store.journal.get(number)
    if record is None or record.body["version"] != VERSION:
        return True
    return bearing(from_snapshot(record.body["plant"])) != bearing(plant)


def _words(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for part in value.items() if isinstance(value, dict) else value:
            yield from _words(part)
