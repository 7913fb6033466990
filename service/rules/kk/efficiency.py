"""Presses that are judged by their control's efficiency E and their own capture efficiency F."""

from collections.abc import Collection, Iterable
from math import isnan, nan

from pressledger.service.plant.equipment import in_force
from pressledger.service.plant.fields import Use
from pressledger.service.rules.kk.equations import hap_emitted, overall_efficiency
from pressledger.service.rules.monitors import judged_by_efficiency, presses_by_control
from pressledger.service.rules.movements import Masses, Weighed
from pressledger.service.rules.worksheet import Facts, Worksheet


def presses_on_efficiency(facts: Facts) -> dict[str, str]:
    """Each such press of the source, with its control."""
    controls = presses_by_control(facts.plant, facts.name).items()
    return {
        press: control
        for control, presses in controls
        if judged_by_efficiency(facts.plant, control)
        for press in presses
    }


def split_by_bypass(sheet: Worksheet, name: str, weighed: Iterable[Weighed]) -> tuple[Masses, Masses]:
    """What was controlled and what was not, 63.825(g)(1) to (4). Enters HC[name] and HB[name]."""
    controlled = bypassed = Masses()
    for item in weighed:
        controlled += item.masses * (1 - item.movement.bypassed)
        bypassed += item.masses * item.movement.bypassed
    sheet.step(
        f"HC[{name}]",
        controlled.hap,
        "kg",
        f"HAP sent to the control, {name}",
        "Σ HAP × (1 − bypassed)",
        "63.825(g)(3), (4)",
    )
    sheet.step(
        f"HB[{name}]", bypassed.hap, "kg", f"HAP bypassed, {name}", "Σ HAP × bypassed", "63.825(g)(1), (2)"
    )
    return controlled, bypassed


def emitted_by_efficiency(
    facts: Facts, sheet: Worksheet, uses: Collection[Use], citation: str, *, needed: bool
) -> dict[str, float]:
    """The HAP emitted from each such press that used anything, by its symbol H[press].

    `needed` is false where the source passes without its controls.
    """
    presses = presses_on_efficiency(facts)
    active = [press for press in presses if facts.on([press], uses)]
    sheet.rests_on = active if needed else ()
    efficiency = {
        control: _control_efficiency(facts, sheet, control, needed and control in map(presses.get, active))
        for control in dict.fromkeys(presses.values())
    }
    emitted = {}
    for press in active:
        control = presses[press]
        overall = overall_efficiency(
            control=efficiency[control], capture=_capture(facts, sheet, press, needed)
        )
        sheet.step(
            f"R[{press}]",
            overall,
            "%",
            "overall efficiency",
            f"E[{control}] × F[{press}] / 100",
            "63.825(d)(1)(iii), Equation 13",
        )
        controlled, bypassed = split_by_bypass(sheet, press, facts.on([press], uses))
        kg = hap_emitted(controlled=controlled.hap, bypassed=bypassed.hap, efficiency=overall)
        formula = f"HC[{press}] × (1 − R[{press}] / 100) + HB[{press}]"
        emitted[f"H[{press}]"] = sheet.step(
            f"H[{press}]", kg, "kg", f"HAP emitted from {press}", formula, citation
        )
    return emitted


def _control_efficiency(facts: Facts, sheet: Worksheet, name: str, needed: bool) -> float:
    control, symbol, meaning = facts.plant.controls[name], f"E[{name}]", f"efficiency of {name}"
    if control.cems:
        measured = facts.monitored_efficiency.get(name, nan)
        if isnan(measured) and needed:
            message = "Its emission monitors give no efficiency for this period; import their readings."
            sheet.flag("monitor_gap", name, message, blocking=True)
        formula = "100 × (1 − Σ outlet concentration × flow / Σ inlet concentration × flow), minute by minute"
        return sheet.step(symbol, measured, "%", meaning, formula, "63.824(b)(1)(ii)(A)")

    test = in_force(control.tests, facts.period.last_day)
    if test is None or test.destruction is None or test.temperature is None:
        message = (
            f"No test in force gives destruction and temperature; add them to [[controls.{name}.tests]]."
        )
        sheet.flag("missing_test", name, message, blocking=needed)
        return sheet.step(symbol, nan, "%", meaning, "no test", "63.827(d)")
    return sheet.step(symbol, test.destruction, "%", meaning, f"from the test of {test.date}", "63.827(d)")


def _capture(facts: Facts, sheet: Worksheet, press: str, needed: bool) -> float:
    symbol, meaning = f"F[{press}]", f"capture efficiency of {press}"
    test = in_force(facts.plant.presses[press].tests, facts.period.last_day)
    if test is None or test.capture is None:
        message = f"No test in force gives capture (F); add it to [[presses.{press}.tests]]."
        sheet.flag("missing_test", press, message, blocking=needed)
        return sheet.step(symbol, nan, "%", meaning, "no test", "63.827(e)")
    return sheet.step(symbol, test.capture, "%", meaning, f"from the test of {test.date}", "63.827(e)")
