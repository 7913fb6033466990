"""63.821(a)(2)(ii): a press that is left out of the affected source because it hardly prints."""

from collections.abc import Iterable

from pressledger.service.plant.model import Plant
from pressledger.service.rules.lookback import past_faults
from pressledger.service.rules.movements import Masses, Weighed, total
from pressledger.service.rules.worksheet import APPLIED, Facts, Worksheet, above, ratio

MOST_PRINTED_PERCENT = 5.0


def printed(plant: Plant, weighed: Iterable[Weighed]) -> Masses:
    """What was applied on print stations: on any station that is not said to be otherwise."""

    def prints(item: Weighed) -> bool:
        press = plant.presses.get(item.movement.press or "")
        station = press.stations.get(item.movement.station or "") if press else None
        return station is None or station.printing

    return total(filter(prints, weighed))


def printed_percent(*, printed_kg: float, material_kg: float) -> float:
    """63.821(a)(2)(ii)(A)."""
    return 100 * ratio(printed_kg, material_kg)


def work_out(facts: Facts) -> Worksheet:
    sheet = Worksheet({"M": "kg", "Mp": "kg", "Pp": "%"})
    lines = facts.on(facts.source.presses, APPLIED)
    material = sheet.step(
        "M",
        total(lines).kg,
        "kg",
        "material applied",
        "Σ mass of the coating and dilution lines",
        "63.829(f)(1)",
    )
    kg = sheet.step(
        "Mp",
        printed(facts.plant, lines).kg,
        "kg",
        "of it on print stations",
        "Σ mass of their lines",
        "63.829(f)(2)",
    )
    percent = printed_percent(printed_kg=kg, material_kg=material)
    sheet.step("Pp", percent, "%", "share printed", "100 × Mp / M", "63.821(a)(2)(ii)(A)")
    sheet.judge_by("Pp", MOST_PRINTED_PERCENT, at_most=True)

    # The share must "never" be over, so one month ends the exclusion. A month with faults proves nothing.
    months = [
        (past.period, printed_percent(printed_kg=past.printed.kg, material_kg=past.used.kg))
        for past in facts.past
        if not past.faults
    ]
    lost = [
        period for period, share in [*months, (facts.period, percent)] if above(share, MOST_PRINTED_PERCENT)
    ]
    sheet.passes, sheet.idle = not lost, not lines and not lost
    if lost:
        message = f"Printing passed 5 % in {lost[0].name}; the press belongs in a kk-packaging source."
        sheet.flag("exemption_lost", facts.name, message)
    sheet.flags += past_faults(facts, blocking=False)
    return sheet
