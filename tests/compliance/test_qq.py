import pytest

from support.works import SITE, Works, flags

PLANT = """
[controls.sru]
type = "solvent_recovery"
[presses.p1]
control = "sru"
[presses.p2]
control = "sru"
[sources.gravure]
rule = "qq"
presses = ["p1"]
"""
MATERIALS = """
material,voc,water,density,density_at,expansion
toluene,1,,0.867 kg/L,20 degC,0.001066
ink,0.6,,,,
damp_ink,0.57,0.03,,,
water,0,1,,,
"""


@pytest.fixture
def works(tmp_path):
    return Works(tmp_path, PLANT, MATERIALS)


def emitting(works, percent):
    works.use(
        "2025-11-03,toluene,dilution,1000,kg,p1",
        f"2025-11-03,toluene,recovered,{1000 - 10 * percent},kg,,sru",
    )
    return works.balance()


def test_a_month_that_used_no_voc_complies_though_it_has_no_percentage(works):
    works.use("2025-11-03,water,cleaning,100,kg,p1")
    balance = works.balance()
    assert (balance["status"], balance["figures"]["Mt"], balance["figures"]["P"]) == ("complies", 0, None)


def test_recovered_volume_is_weighed_at_its_own_temperature(works):
    works.use(
        "2025-11-03,ink,coating,200000,kg,p1",
        "2025-11-03,toluene,dilution,300000,L,p1,,,,,20 degC",
        "2025-11-03,toluene,cleaning,5000,kg,p1",
        "2025-11-30,toluene,recovered,385000,L,,sru,,,,86 degF",
    )
    recovered = 385_000 * 0.867 * (1 - 0.01066)
    expected = {"Mo": 120_000, "Mt": 385_100, "Mw": 0, "Mv": 0, "Mr": recovered, "P": 100 - recovered / 3851}
    assert works.balance()["figures"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("percent", "status", "rounded"),
    [(16, "complies", False), (16.49, "complies", True), (16.5, "exceeds", False)],
)
def test_p_may_be_rounded_half_up(works, percent, status, rounded):
    balance = emitting(works, percent)
    assert (balance["status"], ("rounded", "gravure") in flags(balance)) == (status, rounded)


def test_a_combined_test_stands_in_for_the_limit(works):
    works.configure(PLANT + "[[sources.gravure.tests]]\ndate = 2025-11-30\ncombined_percent = 18.0")
    assert emitting(works, 17.9)["status"] == "complies"


@pytest.mark.parametrize(("water_added", "water"), [(0, (0, 0)), (1, (30, 31))])
def test_water_counts_only_over_five_percent_of_the_volatile_part_as_applied(works, water_added, water):
    works.use("2025-11-03,damp_ink,coating,1000,kg,p1", f"2025-11-03,water,dilution,{water_added},kg,p1")
    figures = works.balance()["figures"]
    assert (figures["Mw"], figures["Mv"]) == pytest.approx(water)


def test_waterborne_ink_takes_a_source_off_the_volume_basis_and_says_so(works):
    works.configure(PLANT + 'volume_basis = { solvent = "toluene", temperature = "20 degC" }')
    works.use(
        "2025-11-03,ink,coating,1000,kg,p1",
        "2025-11-03,water,dilution,400,kg,p1",
        "2025-11-03,toluene,recovered,500,kg,,sru",
    )
    balance = works.balance()
    assert balance["figures"]["P"] == pytest.approx(100 * (600 - 500) / (600 + 400))
    assert flags(balance) == {("waterborne", "gravure")}


def test_a_shared_recovery_is_split_by_the_voc_applied(works):
    works.use(
        "2025-11-03,ink,coating,500,kg,p1",
        "2025-11-03,toluene,cleaning,50,kg,p1",
        "2025-11-03,toluene,dilution,700,kg,p2",
        "2025-11-03,toluene,recovered,900,kg,,sru",
        "2025-11-03,ink,waste,10,kg,p1",
    )
    assert works.balance()["figures"]["Mr"] == pytest.approx(900 * 300 / 1000 + 6)


def test_existing_presses_need_their_tested_percentage(works):
    works.configure(PLANT + 'existing = ["p2"]')
    works.use(
        "2025-11-03,toluene,dilution,400000,kg,p1",
        "2025-11-03,toluene,dilution,600000,kg,p2",
        "2025-11-03,toluene,recovered,820000,kg,,sru",
    )
    untested = works.balance()
    assert (untested["status"], untested["figures"]["P"]) == ("incomplete", None)
    assert ("missing_test", "gravure") in flags(untested)
    works.configure(
        PLANT + 'existing = ["p2"]\n[[sources.gravure.tests]]\ndate = 2024-01-01\nexisting_percent = 20'
    )
    assert works.balance()["figures"]["P"] == pytest.approx(15)


def test_a_performance_test_runs_over_any_thirty_days(works):
    works.use(
        *(
            f"{day},toluene,dilution,100,kg,p1"
            for day in ("2025-10-19", "2025-10-20", "2025-11-18", "2025-11-19")
        )
    )
    test = works.balance("2025-10-20", "--days", "30")
    assert (test["period"], test["figures"]["Mt"]) == ("2025-10-20", 200)


def test_an_unknown_material_leaves_its_figures_unknown(works):
    works.use("2025-11-03,mystery,coating,100,kg,p1", "2025-11-03,toluene,recovered,50,kg,,sru")
    balance = works.balance()
    assert (balance["status"], balance["figures"]["Mt"], balance["figures"]["P"]) == (
        "incomplete",
        None,
        None,
    )


@pytest.mark.parametrize(("percent", "status"), [(-10, "complies"), (-10.1, "incomplete")])
def test_more_recovered_than_used_is_reported_as_it_is(works, percent, status):
    balance = emitting(works, percent)
    assert (balance["status"], balance["figures"]["P"]) == (status, pytest.approx(percent))
    assert ("recovered_exceeds_used", "gravure") in flags(balance)


def test_the_month_so_far_says_where_it_is_heading_and_what_must_be_recovered(works):
    works.set_time("2025-11-17")
    works.use(
        "2025-11-02,toluene,dilution,1000,kg,p1",
        "2025-11-02,toluene,recovered,900,kg,,sru",
        "2025-11-12,toluene,dilution,1000,kg,p1",
        "2025-11-12,toluene,recovered,700,kg,,sru",
    )
    balance = works.balance()
    assert (balance["ended"], balance["standard"]["margin"]) == (False, pytest.approx(-4))
    assert balance["to_recover"] == {"control": "sru", "kg": pytest.approx(80, abs=0.01)}
    # The last week comes twice more: 1,000 kg emitted of 4,000.
    assert balance["heading"]["value"] == pytest.approx(25)


def test_a_month_with_no_recovery_on_record_says_so(works):
    works.use("2025-11-03,toluene,dilution,1000,kg,p1")
    balance = works.balance()
    assert (balance["status"], balance["figures"]["P"]) == ("exceeds", 100)
    assert flags(balance) == {("no_recovery", "sru")}


def test_people_see_the_plants_units_and_every_line(works):
    works.configure(SITE + 'units = "us"\n' + PLANT)
    works.use("2025-11-03,ink,coating,1000,lb,p1", "2025-11-03,toluene,recovered,510,lb,,sru")
    text = works.run("balance", "2025-11", "--explain")
    assert "P is 15 %, against at most 16 %: 1 point inside" in text
    assert "100 × (Mt − Mr) / (Mt + Mv), where Mt = 600 lb, Mr = 510 lb, Mv = 0 lb" in text
    assert "60.433(b)(6)" in text
    assert "usage2.csv row 3" in text
