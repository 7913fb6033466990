"""Each configuration that was run or closed with is kept in the record, without its secrets."""

from weakref import WeakKeyDictionary

from pressledger.service.plant.model import Plant
from pressledger.service.plant.snapshot import from_snapshot, snapshot
from pressledger.service.store import Store
from pressledger.service.version import VERSION

KIND = "configuration"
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
