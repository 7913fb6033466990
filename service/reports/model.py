"""A report. Its JSON is this, and its PDF and xlsx are laid out from nothing else.

The JSON is public: add fields with defaults, and never rename one.
"""

import datetime as dt
from typing import Literal

from pressledger.service.plant.fields import Averaging, Safeguard
from pressledger.service.plant.sources import Rule
from pressledger.service.rules.differences import Difference
from pressledger.service.rules.entries import Calibration, DowntimeCause, Event, Plan
from pressledger.service.rules.results import Balance, Excursion, Result
from pressledger.service.rules.stack_tests import StackTest
from pressledger.service.rules.summary import Tally
from pressledger.service.rules.weeks import WeekLine


class Remark(Result):
    code: str
    message: str


class Equipment(Result):
    name: str
    description: str


class UsedBalance(Result):
    balance: Balance  # as it was closed; with no revision, as the record stands
    revision: int | None = None
    closed: dt.datetime | None = None
    by: str | None = None
    configuration: int | None = None
    unaccounted: bool = False  # a press ran, with no material on record
    moved_on: tuple[Difference, ...] = ()  # what the record now makes of it
    reconfigured: tuple[Difference, ...] = ()  # what today's configuration would then make of that


class StatedLimit(Result):
    since: dt.date | None
    low: float | None
    high: float | None


class MonitorSummary(Result):
    subject: str
    parameter: str
    point: str
    unit: str
    instruments: dict[str, str | None]  # each of its points, with its make and model
    limits: tuple[StatedLimit, ...]  # those in force at some time in the period
    citation: str
    last_check: dt.date | None  # the latest calibration or audit that it passed, by the period's end
    tally: Tally


class ReportedExcursion(Excursion):
    minutes_inside: int  # of the report's period


class Outage(Result):
    subject: str
    parameter: str
    point: str
    start: dt.datetime
    end: dt.datetime
    minutes: int  # operating minutes
    cause: DowntimeCause | None
    note: str | None


class Incident(Result):
    """A malfunction, a start-up or a shutdown."""

    entry: int
    by: str
    event: Event
    subject: str
    type: str
    start: dt.datetime
    end: dt.datetime
    minutes_inside: float
    description: str
    action: str
    plan: Plan | None
    in_excursion: bool  # an excursion overlaps it


class Check(Result):
    """A calibration, an inspection or an audit."""

    entry: int
    by: str
    kind: str
    date: dt.date
    subject: str
    passed: bool
    note: str
    safeguard: Safeguard | None = None
    calibration: Calibration | None = None


class Alteration(Result):
    date: dt.date
    description: str


class Diversion(Result):
    state: Literal["open", "unknown"]
    start: dt.datetime
    end: dt.datetime
    running_minutes: float


class Bypass(Result):
    name: str
    point: str | None  # None: its position is not logged, and neither are the times
    safeguard: Safeguard
    running_minutes: float | None = None
    open_minutes: float | None = None  # while its press ran
    unknown_minutes: float | None = None
    diversions: tuple[Diversion, ...] = ()


class Trace(Result):
    label: str
    role: Literal["value", "average", "limit"]
    values: tuple[float | None, ...]


class Chart(Result):
    """Each value stands for the time from its own edge to the next."""

    title: str
    unit: str
    edges: tuple[dt.datetime, ...]
    traces: tuple[Trace, ...]
    excursions: tuple[tuple[dt.datetime, dt.datetime], ...] = ()
    metric: bool = False  # a figure, shown in the site's units; a point stays in its own


class StandingTest(Result):
    subject: str
    date: dt.date
    report: str | None
    results: dict[str, str]  # as plant.toml has them


class Contents(Result):
    """What differs from one kind of report to the next. Each fills the parts that it needs."""

    balances: list[UsedBalance] = []
    haps: list[str] = []
    summary: Tally | None = None  # of the whole source; None if no running time is logged
    full_report: bool = False
    monitors: list[MonitorSummary] = []
    excursions: list[ReportedExcursion] = []
    outages: list[Outage] = []
    incidents: list[Incident] = []
    checks: list[Check] = []
    changes: list[Alteration] = []
    bypasses: list[Bypass] = []
    weeks: list[WeekLine] = []
    charts: list[Chart] = []
    tests_in_force: list[StandingTest] = []
    stack_tests: list[StackTest] = []


class Report(Result):
    kind: str
    title: str
    site: str
    site_name: str
    company: str | None
    address: str | None
    source: str
    rule: Rule | None  # None for a permit's own limit
    low_use: bool
    equipment: tuple[Equipment, ...]
    period: str
    first_day: dt.date
    last_day: dt.date
    issued: dt.datetime
    version: str
    head: str  # the chain's, as SEQ:DIGEST
    averaging: tuple[Averaging, ...]  # more than one if it changed in the period
    revisions: dict[str, int]  # by period: those whose figures or configuration it uses
    draft: bool
    missing: tuple[Remark, ...]  # each makes it a draft
    notices: tuple[Remark, ...]
    contents: Contents
