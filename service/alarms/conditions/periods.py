"""What builds up over a period: a balance heading over, monitor downtime, a restatement, a date."""

from collections.abc import Iterator

from pressledger.service.alarms.averages import name_of
from pressledger.service.alarms.conditions.scene import Scene
from pressledger.service.alarms.findings import Finding
from pressledger.service.compliance.closing import progress
from pressledger.service.compliance.history import History
from pressledger.service.reports import due as deadlines
from pressledger.service.views.balance import against_limit
from pressledger.service.wording import duration, number

_MONTH_DEADBAND = 0.005  # of the limit
# Of the downtime that is allowed: the alarm is raised at the first share, and clears under the second.
_DOWNTIME_ON, _DOWNTIME_OFF = 0.5, 0.4
_LEAST_DOWNTIME = 30  # minutes; early in a period a few are a large share


def month(scene: Scene, _: History) -> Iterator[Finding]:
    units = scene.plant.site.units
    for balance in (each.balance for each in scene.board.months):
        source, heading = balance.source, balance.heading
        if heading is None or balance.status in ("idle", "exempt"):
            yield Finding(source, False, f"{source} shows no pace toward its limit in {balance.period}.")
            continue
        deadband = _MONTH_DEADBAND * abs(heading.limit) if scene.is_active("month", source) else 0
        doubt = " Its balance is incomplete so far." if balance.status == "incomplete" else ""
        message = (
            f"{source}, at the last week's pace: by the end of {balance.period} "
            f"{against_limit(heading, units)}.{doubt}"
        )
        yield Finding(source, heading.margin < deadband, message)


def downtime(scene: Scene, _: History) -> Iterator[Finding]:
    for balance in (each.balance for each in scene.board.months):
        allowed = scene.plant.sources[balance.source].max_downtime
        for time in (*balance.monitors, *balance.cems):
            subject = f"{balance.source}/{time.subject}/{time.parameter}/{time.point}"
            share = _DOWNTIME_OFF if scene.is_active("downtime", subject) else _DOWNTIME_ON
            wrong = time.downtime_minutes >= _LEAST_DOWNTIME and time.downtime_percent >= share * allowed
            message = (
                f"{name_of(time.subject, time.parameter, time.point)}: unknown for "
                f"{duration(time.downtime_minutes)}, or {number(time.downtime_percent, 3)} % of operating "
                f"time in {balance.period}, where {allowed:g} % is allowed."
            )
            yield Finding(subject, wrong, message)


def restated(_: Scene, history: History) -> Iterator[Finding]:
    for subject, differences in progress(history.store).restated.items():
        source, period = subject.split("/", 1)
        what = ", ".join(each.what for each in differences[:3]) + ", …" * (len(differences) > 3)
        message = f"Today's configuration would change the closed balance of {source} for {period}: {what}."
        yield Finding(subject, True, message)


def due(_: Scene, history: History) -> Iterator[Finding]:
    """Raised when it is soon due, and anew once it is overdue."""
    for each in deadlines.due(history.plant, history.store, history.now):
        late = each.state == "overdue"
        when = {"overdue": "Overdue since", "soon": "Due by", "later": "Next due by"}[each.state]
        citation = f"40 CFR {each.citation}" if each.citation[:1].isdigit() else each.citation
        message = f"{each.what} ({citation}). {when} {each.due}."
        yield Finding(each.key, each.state != "later", message, occurrence=int(late))
