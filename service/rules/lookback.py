"""Twelve-month totals, and whether the record is good enough to rest a verdict on one."""

from collections.abc import Iterator, Sequence

from pressledger.service.rules.movements import Masses
from pressledger.service.rules.results import Flag
from pressledger.service.rules.worksheet import Facts

MONTHS = 12
_UNKNOWN_CONTENT = ("unknown_material", "missing_density", "missing_hap")


def twelve_month_totals(months: Sequence[Masses]) -> Iterator[Masses]:
    """For each month, the total of the twelve that end with it."""
    for stop in range(1, len(months) + 1):
        yield sum(months[max(stop - MONTHS, 0) : stop], Masses())


def past_year_is_known(facts: Facts) -> bool:
    return not any(
        fault.code in _UNKNOWN_CONTENT for past in facts.past[1 - MONTHS :] for fault in past.faults
    )


def past_faults(facts: Facts, *, blocking: bool) -> list[Flag]:
    """What is wrong in the eleven periods before this one."""
    return [
        fault.model_copy(update={"message": f"In {past.period.name}: {fault.message}", "blocking": blocking})
        for past in facts.past[1 - MONTHS :]
        for fault in past.faults
    ]


def history_flags(facts: Facts, *, blocking: bool) -> list[Flag]:
    """Why the twelve-month total may be too low."""
    flags = past_faults(facts, blocking=blocking)
    first = facts.past[0].period if facts.past else facts.period
    since = facts.source.since
    if len(facts.past) + 1 < MONTHS and not (since and since >= first.first_day):
        message = (
            f"The twelve-month total has a record only from {first.name}; import the earlier use, "
            f"or set sources.{facts.name}.since if operation began then."
        )
        flags.append(Flag(code="short_history", subject=facts.name, message=message, blocking=blocking))
    return flags
