"""Subpart KK's equations. Masses are in kg and efficiencies in percent.

The CFR prints them as images. All but 15 and 16 are rebuilt here from the rule's wording and its symbols.
"""

from pressledger.service.rules.worksheet import ratio

HAP_PER_MATERIAL = 0.04  # 63.825(b)
HAP_PER_SOLIDS = 0.20
HIGH_SOLIDS = 0.20  # 63.825(e)(3)
CARBON_KG_PER_KMOL = 12.0
GAS_KMOL_PER_M3 = 0.0416  # at 293 K and 760 mmHg


def hap_recovered(*, volatile_recovered: float, hap_used: float, volatile_used: float) -> float:
    """The term Mvr × Mhu / Mvu of Equation 1, 63.824(b)(1)(i)(F). It cannot be more than all the HAP."""
    return hap_used * min(volatile_recovered / volatile_used, 1.0) if volatile_used else 0.0


def effective_efficiency(*, volatile_used: float, hap_used: float, hap_removed: float) -> float:
    """Re: Equation 1 with the HAP recovered, and Equation 2, 63.824(b)(1)(ii)(C), with Mhu × E × F."""
    return 100 * ratio(volatile_used - hap_used + hap_removed, volatile_used)


def as_applied_content(*, content: float, coating: float, added: float) -> float:
    """Cahi of HAP, Equation 3, 63.825(b)(2)(ii); Casi of solids, Equation 4, 63.825(b)(3)(ii)(B)."""
    return ratio(content, coating + added)


def hap_per_solids(*, hap: float, solids: float) -> float:
    """Hsi, Equation 5; Hs, Equation 7; and of HAP emitted, L, Equations 11 and 15."""
    return ratio(hap, solids)


def hap_per_material(*, hap: float, material: float) -> float:
    """HL, Equation 6, 63.825(b)(4); and of HAP emitted, S, Equations 12 and 16."""
    return ratio(hap, material)


def recovery_efficiency(*, volatile_recovered: float, volatile_applied: float) -> float:
    """Rv: Equation 9, 63.825(c)(1)(vii). In Equation 18 only the controlled volatile matter counts."""
    return 100 * ratio(volatile_recovered, volatile_applied)


def overall_efficiency(*, control: float, capture: float) -> float:
    """R from E and F: Equation 13, 63.825(d)(1)(iii)."""
    return control * capture / 100


def hap_emitted(*, controlled: float, bypassed: float, efficiency: float) -> float:
    """H: Equations 18 and 19, 63.825(g), which with nothing bypassed are Equations 10 and 14."""
    return bypassed + (controlled * (1 - min(efficiency, 100) / 100) if controlled else 0.0)


def allowable_hap(*, high_solids_solids: float, low_solids_material: float) -> float:
    """Ha from Σ Mi Gi Csi and from Σ Mi (1 − Gi) + Σ MLj: Equation 17, 63.825(e)(5)."""
    return HAP_PER_SOLIDS * high_solids_solids + HAP_PER_MATERIAL * low_solids_material


def organic_mass_flow(*, dscm_per_hour: float, ppmv_as_carbon: float) -> float:
    """Mf in kg/h: Equation 20, 63.827(d)(1)(viii)."""
    return dscm_per_hour * ppmv_as_carbon * CARBON_KG_PER_KMOL * GAS_KMOL_PER_M3 * 1e-6


def control_efficiency(*, inlet: float, outlet: float) -> float:
    """E from the mass flows: Equation 21, 63.827(d)(1)(ix), and 63.824(b)(1)(ii)(A) with monitors."""
    return 100 * ratio(inlet - outlet, inlet)
