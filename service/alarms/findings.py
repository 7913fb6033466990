"""What a condition has to say about one subject."""

from dataclasses import dataclass

from pressledger.service.plant.alarms import Kind, Priority


@dataclass(frozen=True, slots=True)
class Finding:
    """A subject that a condition does not mention is in order."""

    subject: str
    wrong: bool | None  # None if there is no telling, which leaves its alarm as it is
    message: str = ""  # what is wrong, or why nothing is any longer
    occurrence: int = 0  # a higher one raises an active alarm anew
    at_once: bool = False  # without the delay: the alarm has lost its point
    priority: Priority | None = None  # in the place of its kind's usual one


def key_of(kind: Kind, subject: str) -> str:
    return f"{kind}/{subject}"
