"""What the daemon's jobs do. Each is safe to call at any time, as often as one likes."""

import logging

from pressledger.service.compliance import configurations
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store, backups
from pressledger.service.times import MINUTE, Millis, local
from pressledger.service.upstream.messages import queue_head

log = logging.getLogger(__name__)

_LATE_POLLS = 2 * MINUTE  # an hour stays open this long, for changes that are logged at their own time
_HEAD_QUEUED = "head_queued"


def seal(_: Plant, store: Store, now: Millis) -> None:
    store.seal(now - _LATE_POLLS)


def queue_daily_head(plant: Plant, store: Store, now: Millis) -> None:
    today = local(now, plant.zone).date().isoformat()
    if store.notes.get(_HEAD_QUEUED) != today:
        with store.writing():
            queue_head(store, plant.site.id, plant.zone)
            store.notes.set(_HEAD_QUEUED, today)


def back_up(plant: Plant, store: Store, now: Millis) -> None:
    if backups.backup_due(plant, now):
        path, _ = backups.make_backup(plant, store)
        log.info("backed up and verified: %s", path)


def keep_configuration(plant: Plant, store: Store, _: Millis) -> None:
    configurations.keep(plant, store)
