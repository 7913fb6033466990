"""From a worksheet and its flags to a balance's status."""

from collections.abc import Iterable, Sequence

from pressledger.service.rules.entries import Acceptance, Entry
from pressledger.service.rules.results import Flag, Status
from pressledger.service.rules.worksheet import Worksheet

# A person can stand behind a doubtful figure, but not behind one that is missing.
ACCEPTABLE = (
    "recovered_exceeds_used",
    "meter_reset",
    "meter_jump",
    "meter_gap",
    "monitor_gap",
    "short_history",
    "record_lost",
)


def settle(flags: Iterable[Flag], acceptances: Sequence[Entry[Acceptance]]) -> list[Flag]:
    """Each flag once, blocking ones first, with those that someone has accepted no longer blocking."""
    accepted = {(entry.fact.code, entry.fact.subject): entry.by for entry in acceptances}
    settled = []
    for flag in dict.fromkeys(flags):
        by = accepted.get((flag.code, flag.subject)) if flag.blocking and flag.code in ACCEPTABLE else None
        settled.append(flag.model_copy(update={"blocking": False, "accepted_by": by}) if by else flag)
    return sorted(settled, key=lambda flag: not flag.blocking)


def status(sheet: Worksheet, flags: Sequence[Flag]) -> Status:
    if any(flag.blocking for flag in flags):
        return "incomplete"
    if sheet.idle:
        return "idle"
    if sheet.exempt:
        return "exempt"
    return "complies" if sheet.passes else "exceeds"
