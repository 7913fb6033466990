"""Each configuration that was run or closed with is kept in the record, without its secrets."""

from pressledger.service.plant.model import Plant
from pressledger.service.plant.snapshot import from_snapshot, snapshot
from pressledger.service.store import Store
from pressledger.service.version import VERSION

KIND = "configuration"


def keep(plant: Plant, store: Store) -> int:
    """Records the configuration unless it is the one last recorded, and returns its number."""
    body = {"plant": snapshot(plant), "version": VERSION}
    with store.writing():
        latest = store.journal.latest(KIND)
        return (
            latest.seq
            if latest and latest.body == body
            else store.journal.append(KIND, plant.site.id, body).seq
        )


def kept(store: Store, number: int) -> Plant:
    [record] = store.journal.find(KIND, after=number - 1, limit=1)
    return from_snapshot(record.body["plant"])
