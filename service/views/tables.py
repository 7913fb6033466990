"""A table that is ready to draw."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pressledger.service.times import to_millis, wall

Units: TypeAlias = Literal["us", "metric"]


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    headers: Sequence[str]  # one that ends in > is a column of numbers
    rows: Sequence[Sequence[str]]
    note: str = ""


def when(at: dt.datetime, zone: dt.tzinfo, seconds: bool = False) -> str:
    return wall(to_millis(at, zone), zone, seconds)
