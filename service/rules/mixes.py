"""Coatings as applied: each with what was added to it on its press."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite

from pressledger.service.rules.entries import name_key
from pressledger.service.rules.movements import Masses, Weighed


@dataclass(frozen=True, slots=True)
class Mix:
    press: str | None
    name: str | None  # None: dilution on a press that used no coating
    coating: Masses
    added: Masses

    @property
    def applied(self) -> Masses:
        return self.coating + self.added


def mixes(weighed: Iterable[Weighed]) -> list[Mix]:
    """Dilution that names none of its press's coatings is shared among them by mass."""
    items = list(weighed)
    coatings: dict[str | None, dict[str | None, Masses]] = defaultdict(lambda: defaultdict(Masses))
    for item in items:
        if item.movement.use == "coating":
            coatings[item.movement.press][name_key(item.movement.material)] += item.masses

    added: dict[tuple[str | None, str | None], Masses] = defaultdict(Masses)
    for item in items:
        if item.movement.use == "dilution":
            press = item.movement.press
            for name, share in _shares(coatings[press], item.movement.added_to).items():
                added[press, name] += item.masses * share

    pairs = {**{(press, name): None for press in coatings for name in coatings[press]}, **added}
    return [
        Mix(press, name, coatings[press].get(name, Masses()), added[press, name]) for press, name in pairs
    ]


def _shares(coatings: dict[str | None, Masses], added_to: str | None) -> dict[str | None, float]:
    if added_to and name_key(added_to) in coatings:
        return {name_key(added_to): 1.0}
    # QQ can do without the density of an ink whose VOC is given by volume: what is known of it stands in.
    weights = {name: m.kg if isfinite(m.kg) else m.voc + m.water for name, m in coatings.items()}
    whole = sum(weights.values())
    return {name: weight / whole for name, weight in weights.items()} if whole else {None: 1.0}
