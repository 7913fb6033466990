"""A balance for people."""

from collections.abc import Iterable
from datetime import timedelta

from pressledger.service.rules.differences import Difference
from pressledger.service.rules.results import Balance, Flag, Standard
from pressledger.service.rules.rulebook import RULES
from pressledger.service.views.tables import Table, Units
from pressledger.service.wording import duration, figure, number


def headline(balance: Balance) -> str:
    days = f"{balance.start.date()} to {balance.end.date() - timedelta(1)}"
    so_far = "" if balance.ended else " so far"
    return f"{balance.source}, {days}: {balance.status}{so_far} ({RULES[balance.rule].title})"


def against_limit(standard: Standard, units: Units) -> str:
    """For example: P is 14.242 %, against at most 16 %: 1.758 points inside."""
    value, limit = (figure(each, standard.unit, units, 5) for each in (standard.value, standard.limit))
    bound = "at most" if standard.at_most else "at least"
    return f"{standard.symbol} is {value}, against {bound} {limit}: {margin(standard, units)}"


def margin(standard: Standard, units: Units) -> str:
    size = abs(standard.margin)
    points = f"{number(size, 3)} point{'s' * (number(size, 3) != '1')}"
    text = points if standard.unit == "%" else figure(size, standard.unit, units, 4)
    return f"{text} {'inside' if standard.margin >= 0 else 'beyond'}"


def ruled_out(balance: Balance) -> list[str]:
    """Why it exceeds although its deciding figure is inside the limit, if that is so."""
    inside = balance.standard is not None and balance.standard.margin >= 0
    if inside and balance.status == "exceeds" and any(flag.code == "excursion" for flag in balance.flags):
        return ["That rests on the tested efficiency, which an unexcused excursion rules out, 63.828(b)."]
    return []


def findings(balance: Balance, units: Units) -> list[str]:
    """The sentences under the headline."""
    standard, band = balance.standard, balance.band
    sentences: list[str] = []
    if standard:
        sentences += (f"{against_limit(standard, units)}.", *ruled_out(balance))
    if balance.options is not None and balance.status != "idle":
        met = ", ".join(f"({option})" for option in balance.options) or "none"
        sentences.append(f"Options of 63.825(b) that are met: {met}.")
    if standard and band:
        low, high = (figure(each, standard.unit, units, 4) for each in (band.low, band.high))
        inside = (
            " The limit lies inside that band, so the meters cannot settle it." if band.limit_inside else ""
        )
        exact = f" Taken as exact, having no accuracy: {', '.join(band.unstated)}." if band.unstated else ""
        sentences.append(f"Within the meters' accuracies it lies between {low} and {high}.{inside}{exact}")
    if balance.heading:
        sentences.append(
            f"At the last week's pace, by the period's end {against_limit(balance.heading, units)}."
        )
    if balance.to_recover and balance.to_recover.kg > 0:
        more, control = figure(balance.to_recover.kg, "kg", units, 4), balance.to_recover.control
        verb = "would have had to" if balance.ended else "must"
        sentences.append(f"To meet the limit, {control} {verb} recover {more} more.")
    return sentences


def figures_table(balance: Balance, units: Units) -> Table:
    meanings = {step.symbol: step.meaning for step in balance.working.steps}
    rows = [
        (symbol, figure(value, balance.units[symbol], units), meanings[symbol])
        for symbol, value in balance.figures.items()
        if symbol in meanings
    ]
    return Table("Figures", ("Figure", "Value>", "Meaning"), rows)


def monitors_table(balance: Balance) -> Table:
    rows = [
        (
            time.subject,
            time.parameter,
            time.point,
            *map(duration, (time.operating_minutes, time.downtime_minutes, time.excursion_minutes)),
        )
        for time in (*balance.monitors, *balance.cems)
    ]
    headers = ("Subject", "Parameter", "Point", "Operating>", "Monitor down>", "In excursion>")
    return Table(f"Monitors ({balance.averaging} three-hour averages)", headers, rows)


def flags_table(flags: Iterable[Flag]) -> Table:
    def effect(flag: Flag) -> str:
        return (
            "incomplete"
            if flag.blocking
            else f"accepted by {flag.accepted_by}"
            if flag.accepted_by
            else "note"
        )

    rows = [(effect(flag), flag.code, flag.subject, flag.message) for flag in flags]
    return Table("Flags", ("Effect", "Flag", "Subject", "Why"), rows)


def summary_tables(balance: Balance, units: Units) -> list[Table]:
    tables = (figures_table(balance, units), monitors_table(balance), flags_table(balance.flags))
    return [table for table in tables if table.rows]


def differences_table(title: str, differences: Iterable[Difference], units: Units) -> Table:
    def shown(value: float | str | None, unit: str) -> str:
        return "none" if value is None else value if isinstance(value, str) else figure(value, unit, units, 7)

    def change(each: Difference) -> str:
        if not isinstance(each.before, float) or not isinstance(each.after, float):
            return ""
        return "+" * (each.after > each.before) + figure(each.after - each.before, each.unit, units, 4)

    rows = [
        (each.what, shown(each.before, each.unit), shown(each.after, each.unit), change(each))
        for each in differences
    ]
    return Table(title, ("What", "Before>", "After>", "Change>"), rows)
