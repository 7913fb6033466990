"""63.824: publication rotogravure."""

from math import nan

from pressledger.service.rules.kk.efficiency import emitted_by_efficiency, presses_on_efficiency
from pressledger.service.rules.kk.equations import effective_efficiency, hap_recovered
from pressledger.service.rules.monitors import judged_by_efficiency, presses_by_control
from pressledger.service.rules.movements import total
from pressledger.service.rules.recovery import check_recovery, recovered
from pressledger.service.rules.worksheet import USED, Facts, Worksheet, at_least, at_most

LEAST_EFFICIENCY = 92.0  # 63.824(b)
MOST_HAP_SHARE = 0.08  # 63.824(b)(3)


def work_out(facts: Facts) -> Worksheet:
    controls = list(presses_by_control(facts.plant, facts.name))
    reports_e = len(controls) == 1 and judged_by_efficiency(facts.plant, controls[0])
    sheet = Worksheet(
        {"Mhu": "kg", "Mvu": "kg", "Mvr": "kg"} | ({"E": "%"} if reports_e else {}) | {"Re": "%"}
    )
    lines = facts.on(facts.source.presses, USED)
    used, sheet.idle = total(lines), not lines

    sheet.step(
        "Mhu",
        used.hap,
        "kg",
        "HAP used",
        "Σ HAP of the coating, dilution and cleaning lines",
        "63.824(b)(1)(i)(B)",
    )
    sheet.step(
        "Mvu",
        used.volatile,
        "kg",
        "volatile matter used",
        "Σ volatile matter of the same lines",
        "63.824(b)(1)(i)(C)",
    )
    without_control = at_most(used.hap, MOST_HAP_SHARE * used.volatile)

    emitted = emitted_by_efficiency(
        facts, sheet, USED, "63.824(b)(1)(ii)(C), Equation 2", needed=not without_control
    )
    by_efficiency = bool(presses_on_efficiency(facts))
    if reports_e:
        measured = sheet.steps[f"E[{controls[0]}]"].value
        sheet.step(
            "E",
            nan if measured is None else measured,
            "%",
            "control efficiency",
            f"E[{controls[0]}]",
            "63.824(b)",
        )
    emitted |= _emitted_by_balance(facts, sheet)

    kg = sheet.step("H", sum(emitted.values()), "kg", "HAP emitted", " + ".join(emitted) or "0", "63.824(b)")
    efficiency = effective_efficiency(
        volatile_used=used.volatile, hap_used=used.hap, hap_removed=used.hap - kg
    )
    sheet.step(
        "Re",
        efficiency,
        "%",
        "overall effective control",
        "100 × (Mvu − H) / Mvu",
        "63.824(b), Equations 1 and 2",
    )
    sheet.judge_by("Re", LEAST_EFFICIENCY, at_most=False)
    ruled_out = by_efficiency and facts.parameter_failed  # 63.828(b)
    sheet.passes = without_control or (at_least(efficiency, LEAST_EFFICIENCY) and not ruled_out)
    return sheet


def _emitted_by_balance(facts: Facts, sheet: Worksheet) -> dict[str, float]:
    """Equation 1, pooled over every press that is not judged by E and F."""
    by_efficiency = presses_on_efficiency(facts)
    presses = [press for press in facts.source.presses if press not in by_efficiency]
    if not presses:
        return {}
    used = total(facts.on(presses, USED))
    hap, volatile = "Mhu", "Mvu"
    if by_efficiency:
        hap, volatile, where = "Mhu[rest]", "Mvu[rest]", f"used on {', '.join(presses)}"
        sheet.step(hap, used.hap, "kg", f"HAP {where}", "Σ HAP of their lines", "63.824(b)(1)(i)(B)")
        sheet.step(
            volatile,
            used.volatile,
            "kg",
            f"volatile matter {where}",
            "Σ volatile matter of their lines",
            "63.824(b)(1)(i)(C)",
        )

    parts = {
        f"Rec[{control}]": recovered(facts, sheet, control, its_presses, "volatile", "63.824(b)(1)(i)(E)")
        for control, its_presses in presses_by_control(facts.plant, facts.name).items()
        if not judged_by_efficiency(facts.plant, control)
    }
    back = sum(parts.values())
    sheet.step("Mvr", back, "kg", "volatile matter recovered", " + ".join(parts) or "0", "63.824(b)(1)(i)(E)")
    check_recovery(sheet, facts.name, back, used.volatile)
    kg = used.hap - hap_recovered(volatile_recovered=back, hap_used=used.hap, volatile_used=used.volatile)
    formula = f"{hap} × (1 − min(1, Mvr / {volatile}))"
    return {"Hb": sheet.step("Hb", kg, "kg", "HAP not recovered", formula, "63.824(b)(1)(i)(F), Equation 1")}
