"""Movements of material, from usage rows and meters alike, and the masses that they held."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from math import isfinite, isnan, nan
from typing import Literal, Self, TypeAlias

from pressledger.service.plant.fields import Use
from pressledger.service.rules.entries import name_key
from pressledger.service.rules.materials import Composition, total_hap, truncate
from pressledger.service.rules.results import Flag, Line, MaterialData

Content: TypeAlias = Literal["kg", "voc", "water", "volatile", "solids", "hap"]

CONTENTS: tuple[Content, ...] = ("kg", "voc", "water", "volatile", "solids", "hap")
WATER_DENSITY = 0.998  # kg/L at 20 °C


def known(value: float) -> float | None:
    """NaN carries an unknown through arithmetic. A result shows it as None."""
    return value if isfinite(value) else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Movement:
    date: date
    origin: str
    material: str
    use: Use
    amount: float
    unit: Literal["kg", "L"]
    press: str | None = None
    station: str | None = None
    control: str | None = None
    added_to: str | None = None
    meter: str | None = None
    temperature: float | None = None  # °C
    bypassed: float = 0.0  # the share of it, from 0 to 1


@dataclass(frozen=True, slots=True)
class Masses:
    """In kg; NaN where unknown."""

    kg: float = 0.0
    voc: float = 0.0
    water: float = 0.0
    volatile: float = 0.0
    solids: float = 0.0
    hap: float = 0.0
    haps: Mapping[str, float] = field(default_factory=dict)

    def __getitem__(self, content: Content) -> float:
        mass: float = getattr(self, content)
        return mass

    def __add__(self, other: Self) -> "Masses":
        haps = {
            name: self.haps.get(name, 0) + other.haps.get(name, 0) for name in {**self.haps, **other.haps}
        }
        return Masses(
            self.kg + other.kg,
            self.voc + other.voc,
            self.water + other.water,
            self.volatile + other.volatile,
            self.solids + other.solids,
            self.hap + other.hap,
            haps,
        )

    def __mul__(self, share: float) -> "Masses":
        if share == 0:  # none of an unknown is none
            return Masses()
        haps = {name: kg * share for name, kg in self.haps.items()}
        return Masses(**{content: self[content] * share for content in CONTENTS}, haps=haps)

    @property
    def at_least(self) -> "Masses":
        """A lower bound, for saying that a threshold is passed whatever the unknowns are."""
        return Masses(**{content: known(self[content]) or 0.0 for content in CONTENTS}, haps=self.haps)


UNKNOWN = Masses(nan, nan, nan, nan, nan, nan)


@dataclass(frozen=True, slots=True)
class Weighed:
    """A movement and what it held. The rules work on these."""

    movement: Movement
    masses: Masses
    composition: Composition | None = None
    density: float = nan

    def __mul__(self, share: float) -> "Weighed":
        return replace(self, masses=self.masses * share)

    def line(self) -> Line:
        movement = {name: getattr(self.movement, name) for name in Movement.__slots__}
        masses = {content: known(self.masses[content]) for content in CONTENTS}
        return Line.model_validate(movement | masses | {"density": known(self.density)})


def total(weighed: Iterable[Weighed]) -> Masses:
    return sum((item.masses for item in weighed), Masses())


def pooled(weighed: Iterable[Weighed]) -> list[Weighed]:
    """Adds together what no rule tells apart, so that a balance is cheap to work out again."""
    groups: dict[object, list[Weighed]] = defaultdict(list)
    for item in weighed:
        m, origin = item.movement, item.composition and item.composition.origin
        groups[
            name_key(m.material),
            origin,
            m.use,
            m.press,
            m.station,
            m.control,
            m.added_to,
            m.meter,
            m.bypassed,
        ].append(item)
    return [replace(group[0], masses=total(group)) for group in groups.values()]


def weigh(movement: Movement, composition: Composition | None, *, under_kk: bool) -> Weighed:
    if composition is None:
        return Weighed(movement, replace(UNKNOWN, kg=movement.amount if movement.unit == "kg" else nan))
    density = composition.density_when(movement.temperature) or composition.density
    if movement.unit == "kg":
        kg, litres = movement.amount, movement.amount / density
    else:
        kg, litres = movement.amount * density, movement.amount

    # 60.433(b)(1) and (3): a content is given by weight, or else by volume.
    cells = composition.cells
    voc = kg * _float(composition.voc)
    if composition.voc is None:
        voc = litres * _float(cells.voc_by_volume) * _float(cells.solvent_density)
    water = kg * float(cells.water) if cells.water else 0.0
    if cells.water is None and cells.water_by_volume:
        water = litres * float(cells.water_by_volume) * WATER_DENSITY

    volatile, solids = _volatile_and_solids(composition, (voc + water) / kg if kg else nan, under_kk)
    haps = {name: kg * float(share) for name, share in (composition.haps or {}).items() if isfinite(kg)}
    masses = Masses(kg, voc, water, kg * volatile, kg * solids, kg * _hap_share(composition), haps)
    return Weighed(movement, masses, composition, density if movement.unit == "L" else nan)


def material_data(composition: Composition, *, under_kk: bool) -> MaterialData:
    cells = composition.cells
    volatile, solids = _volatile_and_solids(composition, nan, under_kk)
    return MaterialData(
        material=cells.name,
        origin=composition.origin,
        voc=known(_float(composition.voc)),
        water=None if cells.water is None and cells.water_by_volume else float(cells.water or 0),
        volatile=known(volatile),
        solids=known(solids),
        hap=known(_hap_share(composition)),
        haps={name: float(share) for name, share in (composition.haps or {}).items()},
        density=known(composition.density),
        density_at=cells.density_at,
        expansion=cells.expansion,
        voc_by_volume=known(_float(cells.voc_by_volume)),
        water_by_volume=known(_float(cells.water_by_volume)),
        solvent_density=cells.solvent_density,
    )


def data_flags(item: Weighed, needed: Sequence[Content]) -> list[Flag]:
    """What is missing or assumed, among the contents that a rule needs of this movement."""
    movement, composition = item.movement, item.composition
    unknown = {content for content in needed if isnan(item.masses[content])}

    def flag(code: str, message: str, blocking: bool = True) -> Flag:
        return Flag(code=code, subject=movement.material, message=message, blocking=blocking)

    if composition is None:
        return [
            flag("unknown_material", "It has no material row in force when it was used; import one.")
        ] * bool(unknown)
    cells, flags = composition.cells, []
    if "hap" in unknown and isnan(_hap_share(composition)):
        unknown.remove("hap")
        message = (
            "It or one of its raw materials has VOC but no HAP content; import one, or 0 if it has none."
        )
        flags.append(flag("missing_hap", message))
    by_volume = composition.voc is None and cells.voc_by_volume is not None
    if unknown and composition.voc is None and not by_volume and not isnan(item.masses.kg):
        flags.append(flag("unknown_material", "Its material row gives no VOC content; import one that does."))
    elif unknown:
        column = "solvent_density" if by_volume and cells.solvent_density is None else "density"
        flags.append(
            flag("missing_density", f"Its amount cannot be weighed; import a material row with {column}.")
        )
    elif isfinite(item.density) and composition.density_when(movement.temperature) is None:
        lacking = (
            "no temperature was measured"
            if movement.temperature is None
            else "it lacks expansion or density_at"
        )
        message = (
            f"Its stated density was used, since {lacking}; 60.434(a)(3) allows the last performance test's."
        )
        flags.append(flag("assumed_density", message, blocking=False))
    return flags


def _float(value: Decimal | float | None) -> float:
    return nan if value is None else float(value)


def _hap_share(composition: Composition) -> float:
    if composition.haps is not None:
        return float(total_hap(composition.haps))
    no_voc = composition.voc == 0 or composition.cells.voc_by_volume == 0
    return 0.0 if no_voc and not composition.cells.ingredients else nan


def _volatile_and_solids(
    composition: Composition, weighed_share: float, under_kk: bool
) -> tuple[float, float]:
    """`weighed_share` is (VOC + water) ÷ mass, for a material whose contents are given by volume."""
    cells, volatile = composition.cells, composition.cells.volatile
    if (
        volatile is None
        and composition.voc is not None
        and (cells.water is not None or not cells.water_by_volume)
    ):
        volatile = composition.voc + (cells.water or 0)
    elif volatile is None and isfinite(weighed_share):
        volatile = min(Decimal(f"{weighed_share:.12f}"), Decimal(1))
    solids = 1 - volatile if cells.solids is None and volatile is not None else cells.solids
    return _share(volatile, under_kk), _share(solids, under_kk)


@lru_cache(maxsize=4096)
def _share(fraction: Decimal | None, under_kk: bool) -> float:
    """63.827(c): KK truncates volatile and solids contents to three places."""
    return _float(truncate(fraction, 3) if under_kk and fraction is not None else fraction)
