"""Faults that reach a person as a message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class PressledgerError(Exception):
    """Something failed. The message names the place and the cure."""

    exit_status = 1


class InputError(PressledgerError):
    """A bad configuration, file or argument. It can carry several faults, one a line."""

    exit_status = 2

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


def no_such(what: str, name: str, known: Iterable[str]) -> str:
    """For example: no point 'chambr'; did you mean 'chamber'?"""
    names = sorted(known)
    if close := get_close_matches(name.lower(), names, n=1):
        return f"no {what} {name!r}; did you mean {close[0]!r}?"
    if not names:
        return f"no {what} {name!r}; there is none yet"
    return f"no {what} {name!r}; choose from {', '.join(names[:12])}{', …' if len(names) > 12 else ''}"
