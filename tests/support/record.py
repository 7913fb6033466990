"""Small records, and things that befall them."""

import resource
import sqlite3
from contextlib import closing, contextmanager

from pressledger.service.plant.model import Series
from pressledger.service.rules.readings import Readings
from pressledger.service.store.files import DATABASE
from pressledger.service.store.polls import Poll
from pressledger.service.times import SECOND
from support.clock import at

T0 = at("2026-01-15T00:00")
CHAMBER = Series("chamber", "analog", "degF")
TOTAL = Series("total", "totalizer", "gal")
BOTH = (CHAMBER, TOTAL)

PLANT = """
[site]
id = "riverside"
name = "Riverside"
timezone = "America/Chicago"

[points.chamber]
kind = "analog"
unit = "degF"

[points.total]
kind = "totalizer"
unit = "gal"
max_rate = "40 gal/min"

[points.running]
kind = "state"
"""


def polls(start, count, every=10 * SECOND):
    """The chamber goes 1500, 1501, 1500 and so on, and the total counts the polls."""
    return [Poll(BOTH, start + n * every, [1500 + n % 2, n]) for n in range(count)]


def imported(store, series, times, values, quality=0, *, max_age=0, dry_run=False):
    with store.readings.importing(by="day engineer", file="x.csv", digest="ab", dry_run=dry_run) as batch:
        batch.add(series, Readings.of(times, values, quality), max_age=max_age)
    return batch


def pairs(readings):
    return list(zip(readings.time.tolist(), readings.value.tolist(), strict=True))


def bits(readings):
    return {name: getattr(readings, name).tobytes() for name in Readings.__match_args__}


def behind_its_back(folder, script, name=DATABASE):
    with closing(sqlite3.connect(folder / name)) as connection:
        connection.executescript(script)


@contextmanager
def full(_):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def locked(folder):
    with closing(sqlite3.connect(folder / DATABASE, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield
