"""A fault of the configuration, and the key where it is."""

import json
import re
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

Place: TypeAlias = tuple[str | int, ...]


class Fault(NamedTuple):
    place: Place
    message: str
    rests_on: tuple[Place, ...] = ()  # other keys that it was judged by

    def __str__(self) -> str:
        return f"{spell(self.place)}: {self.message}" if self.place else self.message

    def follows_from(self, doubtful: Iterable[Place]) -> bool:
        """Whether it could be a mere echo of a fault in one of these places."""
        return any(_nested(one, other) for one in doubtful for other in (self.place, *self.rests_on))


def spell(place: Place) -> str:
    """For example controls.rto.tests[2].date. Lists count from 1, as people do."""
    return "".join(map(_step, place)).removeprefix(".")


def _step(step: str | int) -> str:
    if isinstance(step, int):
        return f"[{step + 1}]"
    return f".{step}" if re.fullmatch(r"[\w-]{1,80}", step) else f".{json.dumps(step[:80])}"


def _nested(one: Place, other: Place) -> bool:
    return one[: len(other)] == other[: len(one)]
