"""63.820(a)(2): the commitment to stay an area source."""

from math import nan

from pressledger.service.plant.fields import Use
from pressledger.service.rules.entries import UNNAMED_HAP
from pressledger.service.rules.lookback import MONTHS, history_flags, past_year_is_known, twelve_month_totals
from pressledger.service.rules.movements import Masses, total
from pressledger.service.rules.worksheet import USED, Facts, Worksheet, at_least, unless_unknown

ALL_HAP_KG = 22_700.0
EACH_HAP_KG = 9_100.0
USES: tuple[Use, ...] = (*USED, "other")


def largest_hap(used: Masses) -> float:
    """HAP that has no name could be any of them, so it counts toward the largest."""
    named = (kg for name, kg in used.haps.items() if name != UNNAMED_HAP)
    return max(named, default=0.0) + used.haps.get(UNNAMED_HAP, 0.0)


def breaks_commitment(year: Masses) -> bool:
    """The plant must use "less than" each amount, so reaching one breaks it."""
    return at_least(year.hap, ALL_HAP_KG) or at_least(largest_hap(year), EACH_HAP_KG)


def work_out(facts: Facts) -> Worksheet:
    sheet = Worksheet({"H12": "kg", "H12_max": "kg"})
    lines = [item for item in facts.weighed if item.movement.use in USES]
    used = total(lines)
    names = [*(past.period.name for past in facts.past), facts.period.name]
    months = [*(past.used for past in facts.past), used.at_least]
    years = list(twelve_month_totals(months))

    this_month = used.hap if past_year_is_known(facts) else nan
    for name, month in list(zip(names, months, strict=True))[-MONTHS:]:
        sheet.step(f"Mhu[{name}]", month.hap, "kg", "HAP used", "Σ HAP of that month's lines", "63.829(d)")
    formula = " + ".join(f"Mhu[{name}]" for name in names[-MONTHS:])
    sheet.step(
        "H12",
        unless_unknown(years[-1].hap, this_month),
        "kg",
        "all HAP used in twelve months",
        formula,
        "63.820(a)(2)(ii)",
    )
    for hap, kg in years[-1].haps.items():
        label = hap or "unnamed HAP"
        sheet.step(
            f"H12[{label}]",
            kg,
            "kg",
            f"{label} used in twelve months",
            "Σ its mass in those lines",
            "63.829(d)",
        )
    largest = largest_hap(years[-1])
    formula = "the largest of those, plus any unnamed HAP"
    sheet.step(
        "H12_max",
        unless_unknown(largest, this_month),
        "kg",
        "the most used of one HAP",
        formula,
        "63.820(a)(2)(i)",
    )

    broken = next((name for name, year in zip(names, years, strict=True) if breaks_commitment(year)), None)
    sheet.passes, sheet.idle = not broken, not lines and not broken
    if broken:
        message = (
            f"A threshold was reached in {broken}; the plant is a major source from then on, 63.820(a)(5)."
        )
        sheet.flag("exemption_lost", facts.name, message)
    if not sheet.idle:
        sheet.flags += history_flags(facts, blocking=not broken)
    if largest / EACH_HAP_KG > years[-1].hap / ALL_HAP_KG:
        sheet.judge_by("H12_max", EACH_HAP_KG, at_most=True)
    else:
        sheet.judge_by("H12", ALL_HAP_KG, at_most=True)
    return sheet
