"""A source's part of what a solvent recovery system returned."""

from collections.abc import Collection
from typing import Literal

from pressledger.service.rules.movements import total
from pressledger.service.rules.worksheet import APPLIED, Facts, Worksheet, above

# Meters' errors and solvent held over in the carbon beds can explain a little more than was used.
BELIEVABLE_RECOVERY = 1.10


def recovered(
    facts: Facts,
    sheet: Worksheet,
    control: str,
    presses: Collection[str],
    content: Literal["voc", "volatile"],
    citation: str,
    existing_kg: float = 0.0,
) -> float:
    """Kilograms of `content`, entered on the sheet as Rec[control]."""
    what = "VOC" if content == "voc" else "volatile matter"
    liquid = (
        item
        for item in facts.weighed
        if item.movement.use == "recovered" and item.movement.control == control
    )
    kg = total(liquid)[content]
    if kg == 0 and facts.on(presses, APPLIED):
        message = "Nothing is recorded as recovered, so it earns nothing; if it ran, enter what it returned."
        sheet.flag("no_recovery", control, message)
    meaning, symbol = f"{what} recovered by {control}", f"Rec[{control}]"
    others = [
        name
        for name, press in facts.plant.presses.items()
        if press.control == control and name not in presses
    ]
    if not others and not existing_kg:
        return sheet.step(symbol, kg, "kg", meaning, f"Σ {what} of its recovered lines", citation)

    formula = f"All[{control}]"
    sheet.step(formula, kg, "kg", meaning, f"Σ {what} of its recovered lines", citation)
    if existing_kg:
        sheet.step(
            "Mr_e", existing_kg, "kg", "recovered from the existing lines", "from the test", "60.443(h)(1)"
        )
        kg, formula = max(kg - existing_kg, 0.0), f"max(0, {formula} − Mr_e)"
    if others:
        inside, outside = (total(facts.on(group, APPLIED))[content] for group in (presses, others))
        applied = f"Σ {what} of the coating and dilution lines"
        sheet.step(
            f"In[{control}]", inside, "kg", f"{what} applied on {', '.join(presses)}", applied, citation
        )
        sheet.step(
            f"Out[{control}]", outside, "kg", f"{what} applied on {', '.join(others)}", applied, citation
        )
        if outside:
            kg *= inside / (inside + outside)
            formula += f" × In[{control}] / (In[{control}] + Out[{control}])"
    return sheet.step(symbol, kg, "kg", "this source's part of it", formula, citation)


def check_recovery(sheet: Worksheet, subject: str, recovered_kg: float, used_kg: float) -> None:
    if above(recovered_kg, used_kg):
        share = (
            f"{100 * recovered_kg / used_kg:.1f} % of what was used" if used_kg else "recorded, but no use is"
        )
        sheet.flag(
            "recovered_exceeds_used",
            subject,
            f"Recovery is {share}; look for missing usage rows or a faulty meter.",
            blocking=above(recovered_kg, BELIEVABLE_RECOVERY * used_kg),
        )
