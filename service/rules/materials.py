"""What a material held on a given day. An unknown content is NaN, which no sum can turn into a zero."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from decimal import ROUND_DOWN, Decimal
from math import nan
from statistics import fmean

from pressledger.service.rules.entries import UNNAMED_HAP, Entry, Material, name_key

# 63.827(b): the least that counts of an OSHA carcinogen, and of any other HAP.
CARCINOGEN_THRESHOLD = Decimal("0.001")
HAP_THRESHOLD = Decimal("0.01")
_NOT_CELLS = ("name", "effective", "basis", "haps", "ingredients")


def truncate(fraction: Decimal, places: int) -> Decimal:
    """63.827(b) and (c) truncate. In binary, 0.29 would come out as 0.289."""
    return fraction.quantize(Decimal(1).scaleb(-places), ROUND_DOWN)


def counted_haps(haps: Mapping[str, Decimal], not_carcinogens: Collection[str]) -> dict[str, Decimal]:
    """The HAPs of a tested or raw material that count, 63.827(b)(1)(i)(A) and (iii)(A)."""
    return {
        name: truncate(share, 4)
        for name, share in haps.items()
        if name == UNNAMED_HAP
        or share >= (HAP_THRESHOLD if name in not_carcinogens else CARCINOGEN_THRESHOLD)
    }


def hap_contribution(hap_in_raw_material: Decimal, raw_material_share: Decimal) -> Decimal:
    """63.827(b)(1)(iii)(B): each factor, and then their product, is truncated to four places."""
    return truncate(truncate(hap_in_raw_material, 4) * truncate(raw_material_share, 4), 4)


def total_hap(haps: Mapping[str, Decimal]) -> Decimal:
    """63.827(b)(1)(i)(C) and (iii)(D)."""
    return truncate(sum(haps.values(), Decimal()), 3)


@dataclass(frozen=True, slots=True)
class Composition:
    """A formulation with any test laid over it."""

    cells: Material
    haps: Mapping[str, Decimal] | None  # each truncated to four places; None if nothing says
    origin: str

    @property
    def density(self) -> float:
        """As stated, in kg/L: the mean where there are three determinations, 60.435(d)."""
        return fmean(self.cells.densities) if self.cells.densities else nan

    def density_when(self, temperature: float | None) -> float | None:
        """At a temperature in °C; None where it cannot be corrected to that."""
        base, expansion = self.cells.density_at, self.cells.expansion
        if temperature is None or base is None:
            return None
        if expansion is None:
            return self.density if abs(temperature - base) < 0.05 else None
        return self.density * (1 - expansion * (temperature - base))

    @property
    def voc(self) -> Decimal | None:
        """By weight. Where it is not stated, all that is volatile and not water is taken as VOC."""
        cells = self.cells
        if cells.voc is not None or cells.voc_by_volume is not None:
            return cells.voc
        water = cells.water or Decimal()
        if cells.volatile is not None:
            return max(cells.volatile - water, Decimal())
        if cells.solids is not None or water == 1:
            return max(1 - (cells.solids or 0) - water, Decimal())
        return None


class Catalogue:
    """Every material row in the record."""

    def __init__(self, entries: Iterable[Entry[Material]], not_carcinogens: Iterable[str] = ()) -> None:
        self._rows: dict[str, list[Entry[Material]]] = defaultdict(list)
        for entry in sorted(entries, key=lambda entry: (_effective(entry), entry.id)):
            self._rows[name_key(entry.fact.name)].append(entry)
        self._not_carcinogens = {name_key(name) for name in not_carcinogens}
        self._known: dict[tuple[str, date], Composition | None] = {}

    @property
    def names(self) -> list[str]:
        return [rows[-1].fact.name for rows in self._rows.values()]

    def on(self, day: date, material: str) -> Composition | None:
        if (material, day) not in self._known:
            self._known[material, day] = self._compose(name_key(material), day, within=())
        return self._known[material, day]

    def _compose(self, key: str, day: date, within: Sequence[str]) -> Composition | None:
        latest = {row.fact.basis: row for row in self._rows.get(key, ()) if _effective(row) <= day}
        formulation, test = latest.get("formulation"), latest.get("test")
        if formulation and test and _effective(test) < _effective(formulation):
            test = None
        rows = [row for row in (formulation, test) if row]
        if not rows or key in within:  # a material cannot be its own ingredient
            return None

        cells = rows[0].fact
        haps = self._formulated_haps(cells, day, (*within, key)) if formulation else None
        if test:
            filled = {field.name: getattr(test.fact, field.name) for field in fields(Material)}
            cells = replace(
                cells, **{k: v for k, v in filled.items() if k not in _NOT_CELLS and v not in (None, ())}
            )
            tested = counted_haps(test.fact.haps, self._not_carcinogens)
            # 63.827(b)(1)(iii): a test takes precedence where its result is higher.
            if test.fact.haps and (haps is None or sum(tested.values()) > sum(haps.values())):
                haps = tested
        return Composition(cells, haps, "; ".join(row.origin for row in rows))

    def _formulated_haps(self, row: Material, day: date, within: Sequence[str]) -> dict[str, Decimal] | None:
        """Its own cells, which the supplier has put through the thresholds, and its raw materials'."""
        if not row.haps and not row.ingredients:
            return None
        haps = defaultdict(Decimal, {name: truncate(share, 4) for name, share in row.haps.items()})
        for name, share in row.ingredients.items():
            raw = self._compose(name, day, within)
            if raw is None or (raw.haps is None and raw.voc != 0):
                return None
            for hap, content in counted_haps(raw.haps or {}, self._not_carcinogens).items():
                haps[hap] += hap_contribution(content, share)
        return dict(haps)


def _effective(entry: Entry[Material]) -> date:
    return entry.fact.effective or date.min
