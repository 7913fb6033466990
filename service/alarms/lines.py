"""One line in the daemon's log for each change of an alarm."""

import logging

from pressledger.service.alarms.states import AlarmChange

log = logging.getLogger(__name__)

_LEVELS = {"high": logging.CRITICAL, "medium": logging.ERROR, "low": logging.WARNING}


def detail(change: AlarmChange) -> str:
    """What a change says, after its name."""
    match change.change:
        case "raised" | "cleared":
            return change.message
        case "shelved":
            return f"by {change.by} until {change.until:%Y-%m-%d %H:%M}: {change.why}"
        case "escalated":
            return f"to {change.to}"
    return f"by {change.by}" if change.by else "its time ran out"


def log_change(change: AlarmChange, shelved: bool = False) -> None:
    if change.change == "raised":
        level = logging.INFO if shelved else _LEVELS[change.priority]
        priority = f"{change.priority}, shelved" if shelved else change.priority
        line = f"ALARM {change.alarm} ({priority}): {change.message} {change.action}"
    else:
        level, line = logging.INFO, f"{change.change.upper()} {change.alarm}: {detail(change)}"
    log.log(level, "%s", " ".join(line.split()))
