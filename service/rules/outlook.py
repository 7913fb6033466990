"""What if: a balance worked out again with meters in error, the month run on, or more recovered."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pressledger.service.rules.movements import Masses, Movement, Weighed, total
from pressledger.service.rules.results import Band, Shortfall, Standard
from pressledger.service.rules.rulebook import RULES, Scope
from pressledger.service.rules.worksheet import APPLIED, Facts


def _standard(facts: Facts, weighed: Sequence[Weighed]) -> Standard | None:
    return RULES[facts.source.rule].work_out(replace(facts, weighed=weighed)).standard


def accuracy_band(facts: Facts, standard: Standard) -> Band | None:
    """None if no meter of the balance states its accuracy."""
    meters = sorted({item.movement.meter for item in facts.weighed if item.movement.meter})
    stated = {name: facts.plant.points[name].accuracy for name in meters}
    errors = {name: accuracy.value / 100 for name, accuracy in stated.items() if accuracy}
    if not errors:
        return None

    def margin(error: Mapping[str, float]) -> float:
        erring = _standard(
            facts, [item * (1 + error.get(item.movement.meter or "", 0)) for item in facts.weighed]
        )
        if erring is None:
            return standard.margin
        if erring.symbol == standard.symbol:
            return erring.margin
        # Another route has taken over, in other units: all that carries over is whether it passes.
        return abs(standard.margin) if erring.margin >= 0 else -abs(standard.margin)

    # A high reading helps on some meters and hurts on others, so each is tried alone first.
    helping = {
        name: error if margin({name: error}) >= standard.margin else -error for name, error in errors.items()
    }
    worst, best = margin({name: -error for name, error in helping.items()}), margin(helping)
    low, high = sorted(standard.limit + (-side if standard.at_most else side) for side in (worst, best))
    unstated = tuple(name for name in meters if name not in errors)
    return Band(low=low, high=high, limit_inside=worst < 0 <= best, unstated=unstated)


def heading(facts: Facts, recent: Sequence[Weighed], repeats: float) -> Standard | None:
    """The period's standard if the `recent` movements were to come `repeats` times more."""
    return _standard(facts, [*facts.weighed, *(item * repeats for item in recent)])


def shortfall(facts: Facts, standard: Standard) -> Shortfall | None:
    """How much more its busiest recovery system must return. None if no amount would do."""
    recoveries = Scope(facts.plant, facts.name).recoveries
    if not recoveries:
        return None

    def sent_to(control: str) -> float:
        presses = [name for name, press in facts.plant.presses.items() if press.control == control]
        return total(facts.on(presses, APPLIED)).at_least.voc

    control = max(recoveries, key=sent_to)
    more = Movement(
        date=facts.period.last_day,
        origin="",
        material="",
        use="recovered",
        amount=0,
        unit="kg",
        control=control,
    )

    def enough(kg: float) -> bool:
        result = _standard(facts, [*facts.weighed, Weighed(more, Masses(kg=kg, voc=kg, volatile=kg))])
        return result is not None and result.margin >= 0

    if standard.margin >= 0:
        return Shortfall(control=control, kg=0)
    everything = total(facts.weighed).at_least
    low, high = 0.0, 10 * max(everything.voc, everything.volatile)
    if not enough(high):
        return None
    while high - low > max(0.001, 1e-12 * high):
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return Shortfall(control=control, kg=high)
