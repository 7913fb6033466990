from datetime import date
from decimal import Decimal

import pytest

from pressledger.service.rules.entries import UNNAMED_HAP, Entry, Material, Void


def test_a_row_keeps_its_exact_contents_and_where_it_came_from(desk):
    desk.take(
        "materials",
        "Material, VOC (%),water,HAP: Toluene %,hap:Xylene (mixed),"
        "Density (g/mL),density at,Effective,Basis\n"
        "Red 12,61.25,2%,51.239,0.04,0.95,68 °F,2025-11-10,TEST\n",
    )
    [entry] = desk.store.entries.find(Material)
    assert (entry.file, entry.row, entry.by) == ("sheet.csv", 2, "engineer")
    assert entry.fact == Material(
        name="Red 12",
        effective=date(2025, 11, 10),
        basis="test",
        voc=Decimal("0.6125"),
        water=Decimal("0.02"),
        haps={"toluene": Decimal("0.51239"), "xylene (mixed)": Decimal("0.04")},
        densities=(0.95,),
        density_at=20,
    )


def test_an_empty_cell_is_unknown_and_a_zero_is_none_of_it(desk):
    desk.take("materials", "material,voc,hap\na,0.5,\nb,0.5,0\n")
    assert [fact.haps for fact in desk.facts(Material)] == [{}, {UNNAMED_HAP: 0}]


def test_a_formulation_names_raw_materials_and_three_densities(desk):
    desk.take(
        "materials",
        "material,hap:toluene,ingredient:Resin,density_1 (kg/L),density_2 (kg/L),density_3 (kg/L)\n"
        "ink,,22.46%,0.91,0.92,0.93\nresin,0.1291,,,,\n",
    )
    ink, _ = desk.facts(Material)
    assert (ink.ingredients, ink.densities) == ({"resin": Decimal("0.2246")}, (0.91, 0.92, 0.93))


def test_a_workbook_gives_percent_cells_and_sums_as_they_are_shown(desk):
    rows = [["material", "voc %", "water", "solids"], ["ink", 0.524, 0.29, 0.03 - 0.01]]
    desk.take("materials", desk.workbook({"B2": "0.0%"}, Sheet1=rows))
    [ink] = desk.facts(Material)
    assert (ink.voc, ink.water, ink.solids) == (Decimal("0.524"), Decimal("0.29"), Decimal("0.02"))


def test_a_row_of_units_and_a_heading_are_not_materials(desk):
    summary = desk.take("materials", "material,voc,density\n,%,kg/L\nInks,,\nred,0.5,1.1\n")
    assert desk.facts(Material) == [Material(name="red", voc=Decimal("0.005"), densities=(1.1,))]
    assert "row 3 ('Inks')" in summary.warnings[0]


def test_only_a_row_that_differs_from_the_record_is_added(desk):
    assert desk.take("materials", "material,voc\nink,0.6\n").added == 1
    assert desk.take("materials", "material;voc\nINK;60,0 %\n").added == 0
    assert "takes the place" in desk.take("materials", "material,voc\nink,0.5\n").warnings[0]
    assert desk.take("materials", "material,voc\nink,0.6\n").added == 1
    assert [str(fact.voc) for fact in desk.facts(Material)] == ["0.6", "0.5", "0.6"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("voc\nink,65", "row 2: voc: 65 is more than the whole; write 65%"),
        ("voc\nink,-0.1", "not between 0 and 100"),
        ("voc,water\nink,0.6,0.5", "voc and water add up to 1.1"),
        ("voc,solids\nink,0.6,0.5", "add up to 1.1"),
        ("voc,volatile\nink,0.6,0.5", "more than volatile"),
        ("voc (lb/gal)\nink,0.9", "not a unit of content"),
        ("voc (vol %)\nink,60", "by weight"),
        ("hap,hap:toluene\nink,0.3,0.3", "may or may not include"),
        ("density\nink,0.9", "has no unit"),
        ("density\nink,7.9 kg/L", "check its unit"),
        ("density_1\nink,0.9 kg/L", "all of density_1"),
        ("expansion\nink,1.07", "expansion per °C"),
        ("voc\nink,0.6\nInk,0.5", "row 3: row 2 gives 'Ink' other contents"),
        ("ingredient:resin\nink,0.2", "needs a row of its own"),
        ("ingredient:ink\nink,0.2", "its own ingredient"),
        ("voc,desnity\nink,0.6,1 kg/L", "did you mean 'density'"),
        ("vco\nink,0.6", "did you mean 'voc'"),
        ("voc,hap_toluene\nink,0.6,0.5", "did you mean 'hap:NAME'"),
        ("voc,VOC %\nink,0.6,60", "mean the same"),
    ],
)
def test_what_cannot_be_so_is_refused(desk, text, message):
    assert message in desk.refusal("materials", f"material,{text}\n")


def test_a_row_voided_on_purpose_stays_voided(desk):
    desk.take("materials", "material,voc\nink,0.06\n")
    [entry] = desk.store.entries.find(Material)
    void = Void(entry=entry.id, start=entry.fact.span[0], end=entry.fact.span[1])
    desk.store.entries.add([Entry(fact=void, at=desk.clock.now(), by="engineer", why="a slip")])
    summary = desk.take("materials", "material,voc\nink,0.06\nvarnish,0.5\n")
    assert [each.fact.name for each in desk.store.entries.find(Material)] == ["varnish"]
    assert "row 2 was voided" in summary.warnings[0]
