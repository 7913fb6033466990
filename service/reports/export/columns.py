"""Arrays as CSV text, quickly. None of this is people's text, so nothing needs quoting."""

from collections.abc import Iterable, Sequence
from datetime import timedelta, tzinfo

import numpy as np

from pressledger.service.rules.readings import Times, Values
from pressledger.service.times import DAY, SECOND, iso, local

ROWS_AT_ONCE = 20_000


def times(at: Times, zone: tzinfo) -> list[str]:
    """ISO times with their offsets, from times in order."""
    if not len(at):
        return []
    first, last = local(at[0], zone), local(at[-1], zone)
    if first.utcoffset() != last.utcoffset() or at[-1] - at[0] > 7 * DAY:  # the clocks may have changed
        return times(at[: len(at) // 2], zone) + times(at[len(at) // 2 :], zone)
    offset = (first.utcoffset() or timedelta()) // timedelta(milliseconds=1)
    suffix = iso(int(at[0] - at[0] % SECOND), zone)[len("2025-11-03T08:00:00") :]
    wall = np.datetime_as_string((at + offset).astype("datetime64[ms]"), "ms" if (at % SECOND).any() else "s")
    return [text + suffix for text in wall.tolist()]


def numbers(values: Values) -> list[str]:
    """Each with the digits that give it back exactly; empty where there is none."""
    known = np.isfinite(values)
    if not known.any():
        return [""] * len(values)
    return [
        repr(value).removesuffix(".0") if ok else ""
        for value, ok in zip(values.tolist(), known.tolist(), strict=True)
    ]


def lines(columns: Sequence[Iterable[str]]) -> str:
    return "".join(",".join(row) + "\r\n" for row in zip(*columns, strict=True))
