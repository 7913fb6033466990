"""An alarm's life, after ISA-18.2. Pure: the caller brings the time, and keeps the result."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

from pydantic import computed_field

from pressledger.service.plant.alarms import Priority
from pressledger.service.rules.results import Result

Change: TypeAlias = Literal["raised", "cleared", "acknowledged", "shelved", "unshelved", "escalated"]
State: TypeAlias = Literal["unacknowledged", "acknowledged", "cleared", "shelved"]

RANK: Mapping[Priority, int] = {"low": 1, "medium": 2, "high": 3}
_ORDER: tuple[State, ...] = ("unacknowledged", "acknowledged", "cleared", "shelved")


class Alarm(Result):
    """Stored as JSON: add fields with defaults, and never rename one."""

    key: str  # kind/subject
    kind: str
    subject: str
    priority: Priority
    message: str  # what is wrong
    action: str  # what to do
    raised: dt.datetime
    occurrence: int = 0  # a higher one is news, even while the alarm is active
    cleared: dt.datetime | None = None
    acknowledged: dt.datetime | None = None
    acknowledged_by: str | None = None
    shelved_until: dt.datetime | None = None
    shelved_by: str | None = None
    shelved_why: str | None = None
    unshelved: dt.datetime | None = None
    escalated_to: tuple[str, ...] = ()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def active(self) -> bool:
        return self.cleared is None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def state(self) -> State:
        """`cleared` has gone by itself, and waits for someone to acknowledge it."""
        if self.shelved_until:
            return "shelved"
        if self.cleared:
            return "cleared"
        return "acknowledged" if self.acknowledged else "unacknowledged"

    @property
    def is_over(self) -> bool:
        """A shelf outlasts a clearing, or an alarm that chatters could not be shelved."""
        return bool(self.cleared and self.acknowledged and not self.shelved_until)


class AlarmChange(Result):
    """As it is stored, listed and published."""

    alarm: str  # its key
    kind: str
    subject: str
    change: Change
    priority: Priority
    time: dt.datetime
    message: str
    action: str
    by: str | None = None
    why: str | None = None
    until: dt.datetime | None = None  # of a shelf
    to: str | None = None  # the recipient of an escalation
    occurrence: int = 0
    seq: int = 0  # in the journal; 0 until it is recorded


def change_of(alarm: Alarm, change: Change, time: dt.datetime, **details: Any) -> AlarmChange:
    shared = alarm.model_dump(include={"kind", "subject", "priority", "message", "action", "occurrence"})
    return AlarmChange(**{**shared, **details}, alarm=alarm.key, change=change, time=time)


def after(alarm: Alarm | None, change: AlarmChange) -> Alarm | None:
    """What the change makes of the alarm. None if it changes nothing, as a second acknowledgement does."""
    if change.change == "raised":
        is_news = alarm is None or not alarm.active or change.occurrence > alarm.occurrence
        return _raised(alarm, change) if is_news else None
    if alarm is None:
        return None
    update: dict[str, object]
    match change.change:
        case "cleared" if alarm.active:
            update = {"cleared": change.time}
        case "acknowledged" if not alarm.acknowledged:
            update = {"acknowledged": change.time, "acknowledged_by": change.by}
        case "escalated" if alarm.state == "unacknowledged" and change.to not in alarm.escalated_to:
            update = {"escalated_to": (*alarm.escalated_to, change.to)}
        case "shelved":
            update = {"shelved_until": change.until, "shelved_by": change.by, "shelved_why": change.why}
        case "unshelved" if alarm.shelved_until and (change.by or alarm.shelved_until <= change.time):
            # One that is still active asks for attention anew. One that has cleared meanwhile is done with.
            update = dict.fromkeys(("shelved_until", "shelved_by", "shelved_why", "acknowledged_by"))
            update |= {"unshelved": change.time, "escalated_to": ()}
            update |= {"acknowledged": None if alarm.active else change.time}
        case _:
            return None
    return alarm.model_copy(update=update)


def _raised(earlier: Alarm | None, change: AlarmChange) -> Alarm:
    shelf = earlier.model_dump(include={"shelved_until", "shelved_by", "shelved_why"}) if earlier else {}
    told = change.model_dump(include={"kind", "subject", "priority", "message", "action", "occurrence"})
    return Alarm(**told, **shelf, key=change.alarm, raised=change.time)


def apply(alarms: dict[str, Alarm], change: AlarmChange) -> Alarm | None:
    """`after`, in a table of the alarms that are not over."""
    if alarm := after(alarms.get(change.alarm), change):
        alarms[alarm.key] = alarm
        if alarm.is_over:
            del alarms[alarm.key]
    return alarm


def most_urgent_first(alarms: Iterable[Alarm]) -> list[Alarm]:
    def urgency(alarm: Alarm) -> tuple[object, ...]:
        state = _ORDER.index(alarm.state)
        return max(state, 1), -RANK[alarm.priority], state, -alarm.raised.timestamp(), alarm.key

    return sorted(alarms, key=urgency)
