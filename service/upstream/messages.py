"""The messages of a plant. Queueing only writes to the outbox, so it can share a `store.writing()`."""

import hashlib
import json
import math
from collections.abc import Mapping
from datetime import UTC, datetime, tzinfo
from typing import Any

from pressledger.service.store import Store
from pressledger.service.store.outbox import Message
from pressledger.service.times import Millis, iso
from pressledger.service.upstream.topics import SCHEMA, balance_topic, excursion_topic, topic
from pressledger.service.version import VERSION


def queue_balance(store: Store, balance_json: Mapping[str, Any], revision: int) -> None:
    site = balance_json["site"]
    where = balance_topic(site, balance_json["source"], balance_json["period"])
    store.outbox.put(_message(where, site, {**balance_json, "revision": revision}, retain=True))


def queue_excursion(store: Store, site: str, excursion_json: Mapping[str, Any]) -> None:
    """The JSON is that of `excursions`, plus `ongoing`, `revision` and, once it is gone, `withdrawn`.

    The caller raises `revision` each time that it sends the same source, subject, parameter, point and start.
    """
    body = {"withdrawn": False, **excursion_json, "revision": excursion_json["revision"]}
    start = datetime.fromisoformat(body["start"])
    where = excursion_topic(site, body["source"], body["subject"], body["parameter"], body["point"], start)
    store.outbox.put(_message(where, site, body, retain=True))


def queue_alarm(store: Store, site: str, change_json: Mapping[str, Any]) -> None:
    store.outbox.put(_message(topic(site, "alarm"), site, change_json))


def queue_head(store: Store, site: str, zone: tzinfo) -> None:
    """The end of the hash chain. Once head office has it, the record cannot be rewritten unseen."""
    head = store.head()
    body = {"seq": head.seq, "digest": head.digest, "time": iso(head.at, zone)}
    store.outbox.put(_message(topic(site, "head"), site, body, retain=True))


def queue_minutes(
    store: Store, site: str, minute: Millis, values: Mapping[str, float | None], cap: int
) -> int:
    """Each point's value in the minute that begins at `minute`; None or NaN where it is unknown.

    At most `cap` minutes wait. Returns how many old ones were dropped to keep to that.
    """
    known = {
        point: float(value) if value is not None and math.isfinite(value) else None
        for point, value in values.items()
    }
    message = _message(
        topic(site, "minutes"), site, {"time": iso(minute, UTC), "values": known}, droppable=True
    )
    with store.writing():
        store.outbox.put(message)
        return store.outbox.trim_droppable(cap)


def status_message(site: str, *, online: bool, connected_at: str) -> Message:
    """Never queued: it is about one connection, and would be false on a later one."""
    body = {"online": online, "connected_at": connected_at, "version": VERSION}
    return _message(topic(site, "status"), site, body, retain=True)


def _message(
    where: str, site: str, body: Mapping[str, Any], *, retain: bool = False, droppable: bool = False
) -> Message:
    """The id is a hash of the topic and the content, so it is the same whenever they are."""
    content = {**body, "schema": SCHEMA, "site": site}
    content.pop("id", None)
    identity = hashlib.sha256(json.dumps([where, content], sort_keys=True).encode()).hexdigest()[:32]
    payload = json.dumps({**content, "id": identity}, allow_nan=False, separators=(",", ":"))
    return Message(identity, where, payload.encode(), retain, droppable)
