"""The box itself: its store, disk, clock, uplink, configuration and jobs."""

import shutil
from collections.abc import Iterator

from pressledger.service.alarms.conditions.scene import Scene
from pressledger.service.alarms.findings import Finding, key_of
from pressledger.service.plant.secrets import masked
from pressledger.service.store import Store
from pressledger.service.times import HOUR, Millis, wall
from pressledger.service.wording import number

_GB = 10**9
_LEAST_SHARE, _AMPLE = 0.1, 5 * _GB  # the disk is filling when less than both is free
_DEADBAND = 1.2
_OLD_MESSAGE = HOUR
_LONGEST_REASON = 300


def store(scene: Scene, _: Millis) -> Iterator[Finding]:
    if (writer := scene.live.writer).problem:
        yield Finding("record", True, f"Nothing is being stored: {_brief(writer.problem)}.")
    elif scene.is_active("store", "record"):
        lost = f" {writer.dropped:,} have been lost since the start." if writer.dropped else ""
        yield Finding("record", False, f"Readings are being stored again.{lost}")


def store_set_aside(scene: Scene, _: Millis) -> Iterator[Finding]:
    """An event, not a state: it stands until it is acknowledged, across restarts too."""
    alarm = scene.board.roll.by_key.get(key_of("store_set_aside", "record"))
    folder = scene.live.writer.set_aside
    if alarm and not alarm.cleared and alarm.acknowledged:
        scene.dismissed = folder
        yield Finding("record", False, "The damage is acknowledged, and logging goes on.")
    elif folder != scene.dismissed:
        message = (
            f"The database was damaged, and is set aside in {folder}. Logging goes on in a new one, "
            "which lacks all that came before."
        )
        yield Finding("record", True, message)
    else:
        yield Finding("record", None)


def clock(scene: Scene, _: Millis) -> Iterator[Finding]:
    doubt, counts = scene.live.clock_doubt, scene.live.readings_count
    if doubt and not counts:
        yield Finding("wrong", True, f"Readings do not count: {_brief(doubt)}.")
    elif scene.is_active("clock", "wrong"):
        yield Finding("wrong", False, "Readings count again.")
    if doubt and counts:
        yield Finding("stepped", True, f"No period closes for now: {_brief(doubt)}.", priority="low")
    elif scene.is_active("clock", "stepped"):
        yield Finding("stepped", None if doubt else False, "The clock is believed again.")


def refused(scene: Scene, _: Millis) -> Iterator[Finding]:
    uplink = scene.live.uplink()
    if uplink and uplink.refused:
        yield Finding("broker", True, f"A message cannot be sent: {_brief(uplink.refused)}.")
    elif scene.plant.upstream and scene.is_active("refused", "broker"):
        connected = uplink and uplink.connected
        yield Finding("broker", False if connected else None, "The broker takes every message again.")


def reload(scene: Scene, _: Millis) -> Iterator[Finding]:
    if refusal := scene.live.refused_reload:
        message = f"A reload was refused, so the earlier configuration runs: {_brief(refusal.reason)}."
        yield Finding("configuration", True, message)
    elif scene.is_active("reload", "configuration"):
        yield Finding("configuration", False, "The configuration has been loaded.")


def job(scene: Scene, _: Millis) -> Iterator[Finding]:
    """While the store is at fault most jobs fail with it, and its alarm says so for them all."""
    for name, reason in {**scene.live.failing, **scene.board.failing}.items():
        subject = name.removeprefix("the ").replace("'", "").replace(" ", "_")
        wrong = None if scene.live.writer.problem else True
        yield Finding(subject, wrong, f"{name[0].upper()}{name[1:]} keeps failing: {_brief(reason)}.")


def notice(scene: Scene, _: Millis) -> Iterator[Finding]:
    for name in scene.plant.alarms.notices:
        if name not in scene.board.undelivered:
            yield Finding(name, None)
        elif reason := scene.board.undelivered[name]:
            yield Finding(name, True, f"Notices do not reach {name}: {reason}.")
        elif scene.is_active("notice", name):
            yield Finding(name, False, f"Notices reach {name} again.")


def disk(scene: Scene) -> Iterator[Finding]:
    folder = scene.plant.store.path
    usage = shutil.disk_usage(next(place for place in (folder, *folder.parents) if place.exists()))
    least = min(_LEAST_SHARE * usage.total, _AMPLE)
    wrong = usage.free < least * (_DEADBAND if scene.is_active("disk", "record") else 1)
    free, wanted = (number(each / _GB, 2) for each in (usage.free, least))
    yield Finding("record", wrong, f"The disk of {folder} has {free} GB free, and should keep {wanted} GB.")


def outbox(scene: Scene, record: Store, now: Millis) -> Iterator[Finding]:
    """Without a broker, messages are meant to wait. A refused one has an alarm of its own."""
    if not scene.plant.upstream:
        return
    oldest = record.outbox.backlog().oldest_at
    if oldest is None or now - oldest < _OLD_MESSAGE:
        yield Finding("broker", False, "No message has waited for the broker as long as an hour.")
    elif scene.is_active("refused", "broker"):
        yield Finding("broker", None)
    else:
        uplink = scene.live.uplink()
        why = f": {_brief(uplink.problem)}" if uplink and uplink.problem else ""
        yield Finding(
            "broker",
            True,
            f"Messages have waited for the broker since {wall(oldest, scene.plant.zone)}{why}.",
        )


def _brief(reason: str) -> str:
    first, *others = masked(reason).splitlines() or [""]
    return first[:_LONGEST_REASON].rstrip(".") + (f", and {len(others)} more" if others else "")
