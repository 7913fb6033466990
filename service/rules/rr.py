"""40 CFR 60 Subpart RR: pressure-sensitive tape and label coating."""

from math import isnan, nan

from pressledger.service.rules.lookback import MONTHS, history_flags, past_year_is_known, twelve_month_totals
from pressledger.service.rules.movements import Masses, total
from pressledger.service.rules.recovery import check_recovery, recovered
from pressledger.service.rules.worksheet import APPLIED, Facts, Worksheet, above, at_least, at_most, ratio

LIMIT_KG_PER_KG = 0.20  # 60.442(a)(1)
MOST_REQUIRED_PERCENT = 90.0  # 60.442(a)(2)(i)
LOW_USE_KG = 45_000.0  # 60.440(b)


def voc_per_solids(*, voc_kg: float, solids_kg: float) -> float:
    """G: 60.443(a)(2)."""
    return ratio(voc_kg, solids_kg)


def required_reduction(*, voc_kg: float, solids_kg: float) -> float:
    """Rq = 100 (G − 0.20) / G, at most 90: 60.443(b). In masses, so that it holds with no solids too."""
    if at_most(voc_kg, LIMIT_KG_PER_KG * solids_kg):
        return 0.0
    return min(100 * ratio(voc_kg - LIMIT_KG_PER_KG * solids_kg, voc_kg), MOST_REQUIRED_PERCENT)


def recovery_reduction(*, recovered_kg: float, voc_kg: float) -> float:
    """R with solvent recovery: 60.443(c)."""
    return 100 * ratio(recovered_kg, voc_kg)


def destruction_reduction(*, inlet: float, outlet: float, fugitive: float) -> float:
    """R of one test run of an oxidizer, from each kind of stream's Σ Q × C: 60.444(c)(4)."""
    return 100 * ratio(inlet - outlet, inlet + fugitive)


def attributable_outlet_flow(*, outlet_flow: float, affected_inlet_flow: float, inlet_flow: float) -> float:
    """The affected lines' part of what leaves a shared oxidizer: 60.443(i)(3)."""
    return outlet_flow * ratio(affected_inlet_flow, inlet_flow)


def work_out(facts: Facts) -> Worksheet:
    sheet = Worksheet({"Mo": "kg", "Ms": "kg", "G": "kg/kg", "Rq": "%", "Mr": "kg", "R": "%", "M12": "kg"})
    lines = facts.on(facts.source.presses, APPLIED)
    applied, sheet.idle = total(lines), not lines

    voc = sheet.step(
        "Mo", applied.voc, "kg", "VOC applied", "Σ VOC of the coating and dilution lines", "60.443(a)(2)"
    )
    solids = sheet.step(
        "Ms", applied.solids, "kg", "solids applied", "Σ solids of the same lines", "60.443(a)(2)"
    )
    sheet.step(
        "G",
        voc_per_solids(voc_kg=voc, solids_kg=solids),
        "kg/kg",
        "VOC per solids",
        "Mo / Ms",
        "60.443(a)(2)",
    )
    required = required_reduction(voc_kg=voc, solids_kg=solids)
    formula = "100 × (G − 0.20) / G, from 0 to 90"
    sheet.step("Rq", nan if sheet.idle else required, "%", "required reduction", formula, "60.443(b)")

    _twelve_months(facts, sheet, applied)
    needs_control = required > 0 and not sheet.exempt
    reduction = _reduction(facts, sheet, voc, needs_control)
    sheet.passes = required == 0 or at_least(reduction, required)
    if sheet.exempt:
        sheet.judge_by("M12", LOW_USE_KG, at_most=True)
    elif required == 0 or isnan(reduction):
        sheet.judge_by("G", LIMIT_KG_PER_KG, at_most=True)
    else:
        sheet.judge_by("R", required, at_most=False)
    return sheet


def _reduction(facts: Facts, sheet: Worksheet, voc: float, needed: bool) -> float:
    presses, test = facts.source.presses, facts.test
    control = facts.plant.presses[presses[0]].control
    if control is None:
        return nan
    if not facts.plant.controls[control].is_oxidizer:
        existing = test.existing_recovered.to("kg") if test and test.existing_recovered else 0.0
        back = recovered(facts, sheet, control, presses, "voc", "60.443(c), (g), (h)", existing)
        sheet.step("Mr", back, "kg", "solvent recovered", f"Rec[{control}]", "60.443(c)")
        check_recovery(sheet, control, back, voc)
        reduction = recovery_reduction(recovered_kg=back, voc_kg=voc)
        return sheet.step("R", reduction, "%", "overall reduction", "100 × Mr / Mo", "60.443(c)")

    sheet.rests_on = presses if needed else ()
    if test is None or test.reduction is None:
        message = f"No test in force gives reduction (R); add it to [[sources.{facts.name}.tests]]."
        sheet.flag("missing_test", facts.name, message, blocking=needed)
        return nan
    return sheet.step(
        "R", test.reduction, "%", "overall reduction", f"from the test of {test.date}", "60.443(d)"
    )


def _twelve_months(facts: Facts, sheet: Worksheet, applied: Masses) -> None:
    """M12, and the exemption of 60.440(b), which once lost is lost for good."""
    earlier = facts.past[1 - MONTHS :]
    for past in earlier:
        sheet.step(
            f"Mo[{past.period.name}]", past.used.voc, "kg", "VOC applied", "as in that month", "60.445(d)"
        )
    year = applied.voc + sum(past.used.voc for past in earlier) if past_year_is_known(facts) else nan
    formula = " + ".join([*(f"Mo[{past.period.name}]" for past in earlier), "Mo"])
    sheet.step("M12", year, "kg", "VOC applied in twelve months", formula, "60.440(b)")

    if facts.source.low_use:
        totals = twelve_month_totals([*(past.used for past in facts.past), applied.at_least])
        names = [*(past.period.name for past in facts.past), facts.period.name]
        lost = next(
            (name for name, used in zip(names, totals, strict=True) if above(used.voc, LOW_USE_KG)), None
        )
        sheet.exempt = lost is None
        if lost:
            sheet.flag("exemption_lost", facts.name, f"Twelve months' VOC passed 45 Mg in {lost}, 60.440(b).")
    if not sheet.idle:
        sheet.flags += history_flags(facts, blocking=sheet.exempt)
