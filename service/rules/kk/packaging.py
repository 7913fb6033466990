"""63.825: product and packaging rotogravure, and wide-web flexography."""

from collections import defaultdict
from collections.abc import Sequence
from math import nan

from pressledger.service.rules.kk import equations
from pressledger.service.rules.kk.efficiency import (
    emitted_by_efficiency,
    presses_on_efficiency,
    split_by_bypass,
)
from pressledger.service.rules.kk.equations import HAP_PER_MATERIAL, HAP_PER_SOLIDS, HIGH_SOLIDS
from pressledger.service.rules.lookback import past_faults
from pressledger.service.rules.mixes import Mix, mixes
from pressledger.service.rules.monitors import judged_by_efficiency, presses_by_control
from pressledger.service.rules.movements import Masses, Weighed, total
from pressledger.service.rules.recovery import check_recovery, recovered
from pressledger.service.rules.worksheet import (
    APPLIED,
    Facts,
    Worksheet,
    above,
    at_least,
    at_most,
    below,
    ratio,
    unless_unknown,
)

MOST_EMITTED_SHARE = 0.05  # 63.825(b)(7)
LOW_USE_MATERIAL_KG = 500.0  # 63.821(b)(1)
LOW_USE_HAP_KG = 400.0  # 63.821(b)(2)

_FIGURES = {
    **dict.fromkeys(("M", "Ms", "Happ"), "kg"),
    **dict.fromkeys(("HL", "Hs"), "kg/kg"),
    **dict.fromkeys(("Ha", "H"), "kg"),
    **dict.fromkeys(("L", "S"), "kg/kg"),
    "R": "%",
}


def work_out(facts: Facts) -> Worksheet:
    sheet = Worksheet(_FIGURES)
    lines = facts.on(facts.source.presses, APPLIED)
    applied, sheet.idle = total(lines), not lines
    sheet.step(
        "M", applied.kg, "kg", "material applied", "Σ mass of the coating and dilution lines", "63.825(b)(4)"
    )
    sheet.step("Ms", applied.solids, "kg", "solids applied", "Σ solids of the same lines", "63.825(b)(5)")
    sheet.step(
        "Happ", applied.hap, "kg", "HAP applied", "Σ HAP of the same lines", "63.825(b)(6), Equation 8"
    )
    _low_use(facts, sheet, applied)

    as_applied = mixes(lines)
    allowable = _allowable(sheet, as_applied)
    met = _material_options(sheet, lines, as_applied) | _average_options(sheet, applied, allowable)
    emitted = _emitted(facts, sheet, needed=not any(met.values()) and not sheet.exempt)
    met |= _control_options(facts, sheet, applied, allowable, emitted)
    sheet.options = () if sheet.idle else tuple(option for option, is_met in met.items() if is_met)
    sheet.passes = bool(sheet.options)

    routes = [
        HAP_PER_MATERIAL * applied.kg,
        HAP_PER_SOLIDS * applied.solids,
        allowable,
        MOST_EMITTED_SHARE * applied.hap,
    ]
    formula = "max(0.04 × M, 0.20 × Ms, Ha, 0.05 × Happ)"
    most = sheet.step(
        "Hmax",
        unless_unknown(max(routes), *routes),
        "kg",
        "the most HAP that any option allows",
        formula,
        "63.825(f)(7)",
    )
    if not sheet.exempt and not sheet.idle:
        sheet.judge_by("H", most, at_most=True)
    return sheet


def _low_use(facts: Facts, sheet: Worksheet, applied: Masses) -> None:
    """63.821(b); once lost it is lost for good, (c)."""
    if not facts.source.low_use:
        return
    months = [*((past.period, past.used) for past in facts.past), (facts.period, applied.at_least)]
    lost = [
        period
        for period, used in months
        if above(used.kg, LOW_USE_MATERIAL_KG) and above(used.hap, LOW_USE_HAP_KG)
    ]
    sheet.exempt = not lost
    if lost:
        message = f"Use passed both 500 kg of material and 400 kg of HAP in {lost[0].name}, 63.821(c)."
        sheet.flag("exemption_lost", facts.name, message)
    else:
        sheet.flags += past_faults(facts, blocking=False)


def _allowable(sheet: Worksheet, as_applied: Sequence[Mix]) -> float:
    """Gi is settled press by press. Solvent that was added to no coating earns nothing."""
    solids = material = 0.0
    for mix in as_applied:
        if mix.name is not None:
            symbol, applied = f"Cas[{mix.name} on {mix.press}]", mix.applied
            share = equations.as_applied_content(
                content=applied.solids, coating=mix.coating.kg, added=mix.added.kg
            )
            sheet.step(
                symbol,
                share,
                "kg/kg",
                "solids as applied",
                "its solids / its mass with dilution",
                "63.825(e)(3)",
            )
            if at_least(share, HIGH_SOLIDS):
                solids += applied.solids
            else:
                material += unless_unknown(applied.kg, share)
    sheet.step("MsG", solids, "kg", "solids applied at 20 % solids or more", "Σ their solids", "63.825(e)(3)")
    sheet.step("ML", material, "kg", "material applied at less", "Σ its mass with dilution", "63.825(e)(4)")
    allowable = equations.allowable_hap(high_solids_solids=solids, low_solids_material=material)
    return sheet.step(
        "Ha", allowable, "kg", "allowable HAP", "0.20 × MsG + 0.04 × ML", "63.825(e)(5), Equation 17"
    )


def _material_options(
    sheet: Worksheet, lines: Sequence[Weighed], as_applied: Sequence[Mix]
) -> dict[int, bool]:
    """(b)(1) to (3), which judge each material by itself. A coating is pooled over the source."""
    coatings: dict[str | None, tuple[Masses, Masses]] = defaultdict(lambda: (Masses(), Masses()))
    for mix in as_applied:
        coating, added = coatings[mix.name]
        coatings[mix.name] = coating + mix.coating, added + mix.added

    by_mass, by_solids = [], []
    for name, (coating, added) in coatings.items():
        label, applied = name or "dilution alone", coating + added
        content = equations.as_applied_content(content=applied.hap, coating=coating.kg, added=added.kg)
        per_solids = equations.hap_per_solids(hap=applied.hap, solids=applied.solids)
        sheet.step(
            f"Cah[{label}]",
            content,
            "kg/kg",
            "HAP as applied",
            "its HAP / its mass, with dilution",
            "63.825(b)(2)(ii), Equation 3",
        )
        sheet.step(
            f"Hs[{label}]",
            per_solids,
            "kg/kg",
            "HAP per solids",
            "its HAP / its solids, with dilution",
            "63.825(b)(3)(ii), Equations 4 and 5",
        )
        by_mass.append(at_most(content, HAP_PER_MATERIAL))
        by_solids.append(by_mass[-1] or at_most(per_solids, HAP_PER_SOLIDS))
    as_purchased = all(at_most(item.masses.hap, HAP_PER_MATERIAL * item.masses.kg) for item in lines)
    return {1: as_purchased, 2: all(by_mass), 3: all(by_solids)}


def _average_options(sheet: Worksheet, applied: Masses, allowable: float) -> dict[int, bool]:
    """(b)(4) to (6), which all say "less than"."""
    per_material = equations.hap_per_material(hap=applied.hap, material=applied.kg)
    per_solids = equations.hap_per_solids(hap=applied.hap, solids=applied.solids)
    sheet.step(
        "HL", per_material, "kg/kg", "HAP per material applied", "Happ / M", "63.825(b)(4), Equation 6"
    )
    sheet.step("Hs", per_solids, "kg/kg", "HAP per solids applied", "Happ / Ms", "63.825(b)(5), Equation 7")
    return {
        4: below(per_material, HAP_PER_MATERIAL),
        5: below(per_solids, HAP_PER_SOLIDS),
        6: below(applied.hap, allowable),
    }


def _emitted(facts: Facts, sheet: Worksheet, *, needed: bool) -> float:
    emitted = emitted_by_efficiency(facts, sheet, APPLIED, "63.825(g)(6), Equations 14 and 19", needed=needed)
    for control, presses in presses_by_control(facts.plant, facts.name).items():
        if not judged_by_efficiency(facts.plant, control):
            emitted[f"H[via {control}]"] = _emitted_by_balance(facts, sheet, control, presses)
    if uncontrolled := [
        press for press in facts.source.presses if facts.plant.presses[press].control is None
    ]:
        meaning, kg = (
            f"HAP applied with no control, on {', '.join(uncontrolled)}",
            total(facts.on(uncontrolled, APPLIED)).hap,
        )
        emitted["Hu"] = sheet.step("Hu", kg, "kg", meaning, "Σ HAP of their lines", "63.825(f)(5)")
    return sheet.step(
        "H", sum(emitted.values()), "kg", "HAP emitted", " + ".join(emitted) or "0", "63.825(f)(7)"
    )


def _emitted_by_balance(facts: Facts, sheet: Worksheet, control: str, presses: Sequence[str]) -> float:
    name = f"via {control}"
    back = recovered(facts, sheet, control, presses, "volatile", "63.825(c)(1)(vi)")
    controlled, bypassed = split_by_bypass(sheet, name, facts.on(presses, APPLIED))
    check_recovery(sheet, control, back, controlled.volatile + bypassed.volatile)
    sheet.step(
        f"VC[{name}]",
        controlled.volatile,
        "kg",
        "volatile matter sent to it",
        "Σ volatile matter × (1 − bypassed)",
        "63.825(g)(3), (4)",
    )
    efficiency = equations.recovery_efficiency(volatile_recovered=back, volatile_applied=controlled.volatile)
    sheet.step(
        f"Rv[{name}]",
        efficiency,
        "%",
        "recovery efficiency",
        f"100 × Rec[{control}] / VC[{name}]",
        "63.825(c)(1)(vii), Equation 9",
    )
    kg = equations.hap_emitted(controlled=controlled.hap, bypassed=bypassed.hap, efficiency=efficiency)
    formula = f"HC[{name}] × (1 − min(100, Rv[{name}]) / 100) + HB[{name}]"
    return sheet.step(
        f"H[{name}]",
        kg,
        "kg",
        f"HAP emitted from {', '.join(presses)}",
        formula,
        "63.825(g)(5), Equations 10 and 18",
    )


def _control_options(
    facts: Facts, sheet: Worksheet, applied: Masses, allowable: float, emitted: float
) -> dict[int, bool]:
    """(b)(7) to (10)."""
    per_solids = equations.hap_per_solids(hap=emitted, solids=applied.solids)
    per_material = equations.hap_per_material(hap=emitted, material=applied.kg)
    sheet.step(
        "L",
        per_solids,
        "kg/kg",
        "HAP emitted per solids",
        "H / Ms",
        "63.825(d)(1)(viii), Equations 11 and 15",
    )
    sheet.step(
        "S",
        per_material,
        "kg/kg",
        "HAP emitted per material",
        "H / M",
        "63.825(d)(1)(ix), Equations 12 and 16",
    )
    overall = 100 * (1 - ratio(emitted, applied.hap)) if applied.hap else nan
    sheet.step("R", overall, "%", "overall control", "100 × (1 − H / Happ)", "63.825(f)(7)(iv)")

    ruled_out = presses_on_efficiency(facts) and facts.parameter_failed  # 63.828(b)
    if ruled_out or not presses_by_control(facts.plant, facts.name):
        return {}
    return {
        7: at_most(emitted, MOST_EMITTED_SHARE * applied.hap),
        8: at_most(emitted, HAP_PER_SOLIDS * applied.solids),
        9: at_most(emitted, HAP_PER_MATERIAL * applied.kg),
        10: at_most(emitted, allowable) if _under_paragraph_f(facts) else below(emitted, allowable),
    }


def _under_paragraph_f(facts: Facts) -> bool:
    """(f)(7) says "not more than" Ha where (c) and (d), for one always-controlled system, say "less than"."""
    presses = [facts.plant.presses[name] for name in facts.source.presses]
    if len(presses_on_efficiency(facts)) > 1 or len({press.control for press in presses}) > 1:
        return True
    return any(
        press.bypass_points or not all(s.controlled for s in press.stations.values()) for press in presses
    )
