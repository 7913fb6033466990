"""How one balance differs from another for the same period."""

from math import isclose

from pressledger.service.rules.results import Balance, Result


class Difference(Result):
    what: str  # a figure's symbol, or the name of something else that differs
    before: float | str | None
    after: float | str | None
    unit: str = ""


def differences(before: Balance, after: Balance) -> list[Difference]:
    """Empty if they say the same. Wording, working and floating-point noise are no difference."""
    old, new = _claims(before), _claims(after)
    return [
        Difference(
            what=what,
            before=old.get(what),
            after=new.get(what),
            unit=(before.units | after.units).get(what, ""),
        )
        for what in old | new
        if not _same(old.get(what), new.get(what))
    ]


def _claims(balance: Balance) -> dict[str, float | str | None]:
    claims: dict[str, float | str | None] = {
        "status": balance.status,
        "rule": balance.rule,
        **balance.figures,
    }
    claims["period"] = "ended" if balance.ended else "under way"
    claims["limit"] = balance.standard.limit if balance.standard else None
    claims["options"] = ", ".join(map(str, balance.options or ())) or None
    for time in (*balance.monitors, *balance.cems):
        for name in ("operating_minutes", "downtime_minutes", "excursion_minutes"):
            claims[f"{time.subject} {time.parameter} ({time.point}) {name.replace('_', ' ')}"] = getattr(
                time, name
            )
    for flag in reversed(balance.flags):  # so that a blocking one, which comes first, prevails
        state = (
            f"accepted by {flag.accepted_by}"
            if flag.accepted_by
            else "blocking"
            if flag.blocking
            else "noted"
        )
        claims[f"flag {flag.code} ({flag.subject})"] = state
    return claims


def _same(before: float | str | None, after: float | str | None) -> bool:
    if isinstance(before, int | float) and isinstance(after, int | float):
        return isclose(before, after, rel_tol=1e-9, abs_tol=1e-9)
    return before == after
