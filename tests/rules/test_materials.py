from datetime import date
from decimal import Decimal as D

import pytest

from pressledger.service.rules.entries import Entry, Material
from pressledger.service.rules.materials import Catalogue, hap_contribution, total_hap
from pressledger.service.rules.movements import Movement, data_flags, weigh

DAY = date(2025, 11, 15)


def catalogue(*rows, not_carcinogens=()):
    return Catalogue([Entry(fact=row, at=0, by="", id=n) for n, row in enumerate(rows)], not_carcinogens)


def weighed(row, amount=1000, unit="kg", temperature=None, under_kk=False):
    movement = Movement(
        date=DAY, origin="", material="ink", use="coating", amount=amount, unit=unit, temperature=temperature
    )
    return weigh(movement, catalogue(row).on(DAY, "Ink "), under_kk=under_kk)


def test_the_rules_own_truncation_example():
    assert hap_contribution(D("0.12919"), D("0.22469")) == D("0.0289")


def test_a_formulation_from_raw_materials_applies_the_thresholds_to_each():
    found = catalogue(
        Material(name="resin", haps={"toluene": D("0.1291"), "xylene": D("0.009"), "benzene": D("0.002")}),
        Material(name="letdown", haps={"toluene": D("0.5"), "benzene": D("0.0009")}),
        Material(name="pigment", voc=D(0)),
        Material(name="ink", ingredients={"resin": D("0.2246"), "letdown": D("0.3"), "pigment": D("0.1")}),
        not_carcinogens=["Toluene", "xylene"],
    )
    haps = found.on(DAY, "ink").haps
    assert haps == {"toluene": D("0.0289") + D("0.15"), "benzene": D("0.0004")}
    assert total_hap(haps) == D("0.179")


@pytest.mark.parametrize(
    "resin", [Material(name="resin", voc=D("0.5")), Material(name="resin", ingredients={"ink": D(1)})]
)
def test_a_raw_material_of_unknown_hap_leaves_the_ink_unknown(resin):
    assert catalogue(resin, Material(name="ink", ingredients={"resin": D("0.2")})).on(DAY, "ink").haps is None


@pytest.mark.parametrize(
    ("tested", "expected"), [("0.35", {"xylene": D("0.35")}), ("0.25", {"toluene": D("0.3")})]
)
def test_a_tests_haps_replace_the_formulations_only_when_higher(tested, expected):
    formulation = Material(name="ink", voc=D("0.6"), haps={"toluene": D("0.3")})
    test = Material(name="ink", basis="test", voc=D("0.5"), haps={"xylene": D(tested)})
    composition = catalogue(formulation, test).on(DAY, "ink")
    assert (composition.haps, composition.voc) == (expected, D("0.5"))


def test_a_new_formulation_ends_an_older_test():
    found = catalogue(
        Material(name="ink", voc=D("0.6")),
        Material(name="ink", basis="test", effective=date(2025, 11, 5), voc=D("0.62")),
        Material(name="ink", effective=date(2025, 11, 10), voc=D("0.4")),
    )
    assert [found.on(date(2025, 11, day), "ink").voc for day in (4, 5, 10)] == [D("0.6"), D("0.62"), D("0.4")]


def test_kk_truncates_in_decimal_and_the_others_do_not():
    row = Material(name="ink", voc=D("0.6239"), haps={"toluene": D("0.29"), "xylene": D("0.00099")})
    kk, other = weighed(row, under_kk=True).masses, weighed(row).masses
    assert (kk.volatile, kk.solids, kk.hap) == pytest.approx((623, 376, 290))
    assert (other.volatile, other.solids) == pytest.approx((623.9, 376.1))


def test_density_is_the_mean_of_three_determinations_corrected_for_temperature():
    row = Material(name="ink", voc=D(1), densities=(0.865, 0.867, 0.869), density_at=20, expansion=0.001066)
    assert weighed(row, unit="L", temperature=30).masses.kg == pytest.approx(867 * (1 - 0.01066))


def test_voc_by_volume_needs_no_density_of_the_ink():
    item = weighed(Material(name="ink", voc_by_volume=D("0.72"), solvent_density=0.867), unit="L")
    assert item.masses.voc == pytest.approx(624.24)
    assert data_flags(item, ["voc", "water"]) == []
    assert [flag.code for flag in data_flags(item, ["solids"])] == ["missing_density"]


@pytest.mark.parametrize(
    ("row", "unit", "codes"),
    [
        (Material(name="other", voc=D(1)), "kg", ["unknown_material"]),
        (Material(name="ink", haps={"": D(0)}), "kg", ["unknown_material"]),
        (Material(name="ink", voc=D("0.5")), "kg", ["missing_hap"]),
        (Material(name="ink", voc=D("0.5"), haps={"": D(0)}), "L", ["missing_density"]),
        (Material(name="ink", voc=D(0), densities=(1.0,)), "L", ["assumed_density"]),
        (Material(name="ink", water=D(1)), "kg", []),
    ],
)
def test_what_is_missing_is_flagged(row, unit, codes):
    assert [flag.code for flag in data_flags(weighed(row, unit=unit), ["voc", "hap"])] == codes
