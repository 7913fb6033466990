"""40 CFR 60 Subpart QQ: publication rotogravure."""

from collections.abc import Collection
from math import floor, isfinite, nan

from pressledger.service.rules.mixes import Mix, mixes
from pressledger.service.rules.monitors import presses_by_control
from pressledger.service.rules.movements import total
from pressledger.service.rules.recovery import check_recovery, recovered
from pressledger.service.rules.worksheet import (
    APPLIED,
    USED,
    Facts,
    Worksheet,
    above,
    at_most,
    ratio,
    unless_unknown,
)

LIMIT_PERCENT = 16.0  # 60.432
WATERBORNE_SHARE = 0.05  # 60.431


def emission_percent(*, voc_used: float, recovered: float, water_used: float) -> float:
    """P from Mt, Mr and Mv: 60.433(b)(6). Pooled over several presses it is also (d), (f) and (g)."""
    return 100 * ratio(voc_used - recovered, voc_used + water_used)


def affected_emission_percent(
    *,
    voc_used: float,
    water_used: float,
    existing_voc: float,
    existing_water: float,
    recovered: float,
    existing_percent: float,
) -> float:
    """Pa, where the existing presses are taken to emit their tested Pe: 60.433(e)(9)."""
    existing_emitted = existing_percent / 100 * (existing_voc + existing_water)
    return 100 * ratio(voc_used + existing_voc - recovered - existing_emitted, voc_used + water_used)


def corrected_volume(*, kg: float, base_density: float) -> float:
    """Lt or Lr: 60.433(c)(2)(iii) and (iv)."""
    return ratio(kg, base_density)


def reported_percent(percent: float) -> float:
    """To the nearest whole number, halves up: 60.433(a)(7)."""
    return floor(percent + 0.5 + 1e-9) if isfinite(percent) else nan


def is_waterborne(mix: Mix) -> bool:
    """Over 5 % water in its volatile part, as applied: 60.431."""
    applied = mix.applied
    volatile = applied.volatile if isfinite(applied.volatile) else applied.voc + applied.water
    return mix.name is not None and above(applied.water, WATERBORNE_SHARE * volatile)


def work_out(facts: Facts) -> Worksheet:
    source = facts.source
    figures = dict.fromkeys(
        ("Mo", "Mt", "Mw", "Mv", "Mr", *(("Mt_e", "Mv_e") if source.existing else ())), "kg"
    )
    sheet = Worksheet(figures | ({"Lt": "L", "Lr": "L"} if source.volume_basis else {}) | {"P": "%"})
    sheet.idle = not facts.on(source.presses, USED)

    voc, water = _used(facts, sheet, source.presses, "")
    existing_voc, existing_water = (
        _used(facts, sheet, source.existing, "_e") if source.existing else (0.0, 0.0)
    )
    back = _recovered(facts, sheet)
    check_recovery(sheet, facts.name, back, voc + existing_voc)
    _volumes(facts, sheet, voc, back)
    if source.volume_basis and water > 0:
        message = "The volume basis is for solvent-borne inks alone, so P is by mass, with water: 60.433(b)."
        sheet.flag("waterborne", facts.name, message)

    if source.existing:
        percent = affected_emission_percent(
            voc_used=voc,
            water_used=water,
            existing_voc=existing_voc,
            existing_water=existing_water,
            recovered=back,
            existing_percent=_existing_percent(facts, sheet),
        )
        formula, citation = "100 × (Mt + Mt_e − Mr − Pe / 100 × (Mt_e + Mv_e)) / (Mt + Mv)", "60.433(e)(9)"
    else:
        percent = emission_percent(voc_used=voc, recovered=back, water_used=water)
        formula, citation = "100 × (Mt − Mr) / (Mt + Mv)", "60.433(b)(6)"
    sheet.step("P", percent, "%", "VOC emitted", formula, citation)

    tested = facts.test.combined_percent if facts.test else None
    limit = LIMIT_PERCENT if tested is None else tested
    sheet.judge_by("P", limit, at_most=True)
    sheet.passes = at_most(percent, limit) or voc == water == 0  # with nothing to emit, P is undefined
    if not sheet.passes and reported_percent(percent) <= limit:
        sheet.passes = True
        message = f"P is over {limit:g} %, and complies only as rounded to a whole number under 60.433(a)(7)."
        sheet.flag("rounded", facts.name, message)
    return sheet


def _used(facts: Facts, sheet: Worksheet, presses: Collection[str], suffix: str) -> tuple[float, float]:
    """Mt and Mv of some presses."""
    whose = " on the existing presses" if suffix else ""
    mo, md, mg, mt, mw, mh, mv = (symbol + suffix for symbol in ("Mo", "Md", "Mg", "Mt", "Mw", "Mh", "Mv"))
    inks, thinner, cleaner = (total(facts.on(presses, [use])) for use in USED)
    sheet.step(
        mo, inks.voc, "kg", f"VOC in inks and coatings{whose}", "Σ VOC of the coating lines", "60.433(b)(1)"
    )
    sheet.step(
        md, thinner.voc, "kg", f"dilution solvent{whose}", "Σ VOC of the dilution lines", "60.433(b)(2)"
    )
    sheet.step(
        mg, cleaner.voc, "kg", f"cleaning solvent{whose}", "Σ VOC of the cleaning lines", "60.433(b)(2)"
    )
    voc = inks.voc + thinner.voc + cleaner.voc
    sheet.step(mt, voc, "kg", f"VOC used{whose}", f"{mo} + {md} + {mg}", "60.433(b)(2)")

    waterborne = [mix for mix in mixes(facts.on(presses, APPLIED)) if is_waterborne(mix)]
    names = ", ".join(f"{mix.name} on {mix.press}" for mix in waterborne) or "none"
    in_inks = unless_unknown(sum(mix.coating.water for mix in waterborne), inks.water, thinner.water, voc)
    added = unless_unknown(sum(mix.added.water for mix in waterborne), in_inks)
    sheet.step(
        mw, in_inks, "kg", f"water in waterborne inks{whose} ({names})", "Σ their water", "60.433(b)(3)"
    )
    sheet.step(mh, added, "kg", "water added to them", "Σ water of their dilution lines", "60.433(b)(4)")
    return voc, sheet.step(mv, in_inks + added, "kg", f"water used{whose}", f"{mw} + {mh}", "60.433(b)(4)")


def _recovered(facts: Facts, sheet: Worksheet) -> float:
    controls = presses_by_control(facts.plant, facts.name)
    parts = {
        f"Rec[{control}]": recovered(facts, sheet, control, presses, "voc", "60.433(b)(5), (d)")
        for control, presses in controls.items()
        if not facts.plant.controls[control].is_oxidizer
    }
    waste = total(facts.on((*facts.source.presses, *facts.source.existing), ["waste"])).voc
    parts["Waste"] = sheet.step(
        "Waste", waste, "kg", "VOC in waste", "Σ VOC of the waste lines", "60.433(b)(5)"
    )
    return sheet.step("Mr", sum(parts.values()), "kg", "VOC recovered", " + ".join(parts), "60.433(b)(5)")


def _existing_percent(facts: Facts, sheet: Worksheet) -> float:
    if facts.test is None or facts.test.existing_percent is None:
        message = f"No test in force gives existing_percent (Pe); add it to [[sources.{facts.name}.tests]]."
        sheet.flag("missing_test", facts.name, message, blocking=not sheet.idle)
        return nan
    tested = f"from the test of {facts.test.date}"
    return sheet.step(
        "Pe", facts.test.existing_percent, "%", "emitted by the existing presses", tested, "60.433(e)(8)"
    )


def _volumes(facts: Facts, sheet: Worksheet, voc: float, back: float) -> None:
    """The base density cancels out of P, so the volume basis adds figures and changes none."""
    basis = facts.source.volume_basis
    if basis is None:
        return
    solvent = facts.catalogue.on(facts.period.last_day, basis.solvent)
    density = (solvent.density_when(basis.temperature.to("degC")) if solvent else None) or nan
    if not isfinite(density):
        message = f"The volume basis needs its density at {basis.temperature}; give density_at and expansion."
        sheet.flag(
            "missing_density" if solvent else "unknown_material",
            basis.solvent,
            message,
            blocking=not sheet.idle,
        )
    meaning = f"density of {basis.solvent} at {basis.temperature}"
    sheet.step(
        "DB", density, "kg/L", meaning, "density × (1 − expansion × (T − density_at))", "60.433(c)(2)(i)"
    )
    sheet.step(
        "Lt", corrected_volume(kg=voc, base_density=density), "L", "VOC used", "Mt / DB", "60.433(c)(2)(iii)"
    )
    sheet.step(
        "Lr",
        corrected_volume(kg=back, base_density=density),
        "L",
        "VOC recovered",
        "Mr / DB",
        "60.433(c)(2)(iv)",
    )
