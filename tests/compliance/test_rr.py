import pytest

from support.works import Works, flags

MATERIALS = """
material,voc,solids
rubber,0.55,0.45
emulsion,0.02,0.55
toluene,1,
"""
RECOVERY = """
[controls.sru]
type = "solvent_recovery"
[presses.line]
control = "sru"
[sources.tape]
rule = "rr"
presses = ["line"]
"""
OXIDIZER = """
[points.chamber]
kind = "analog"
unit = "degF"
[points.running]
kind = "state"
when_unknown = "stopped"
[points.hood]
kind = "state"
[controls.rto]
type = "thermal_oxidizer"
temperature = "chamber"
tests = [{ date = 2024-01-01, temperature = "1500 degF" }]
[presses.line]
control = "rto"
running = "running"
hood = "hood"
[sources.tape]
rule = "rr"
presses = ["line"]
"""
TESTED = OXIDIZER + "tests = [{ date = 2024-01-01, reduction = 94.0 }]"
LOW_USE = '[presses.line]\n[sources.tape]\nrule = "rr"\npresses = ["line"]\nlow_use = true\n'


def coat(works, hours=10, chamber=1510, known_hours=10):
    works.use("2025-11-03,rubber,coating,1000,kg,line")
    works.hold("running", "2025-11-03", f"2025-11-03T{hours:02}:00", 1)
    works.log("running", [(f"2025-11-03T{hours:02}:00", 0)])
    works.hold("chamber", "2025-11-03", f"2025-11-03T{known_hours:02}:00", chamber)
    works.log("chamber", [(f"2025-11-03T{known_hours:02}:00", None)])


def test_g_rq_and_r_with_solvent_recovery(tmp_path):
    works = Works(tmp_path, RECOVERY, MATERIALS)
    works.use(
        "2025-11-03,rubber,coating,20000,kg,line",
        "2025-11-03,emulsion,coating,8000,kg,line",
        "2025-11-03,toluene,cleaning,999,kg,line",
        "2025-11-03,toluene,recovered,8800,kg,,sru",
    )
    balance = works.balance()
    expected = {
        "Mo": 11160,
        "Ms": 13400,
        "G": 0.832836,
        "Rq": 75.9857,
        "Mr": 8800,
        "R": 78.8530,
        "M12": 11160,
    }
    assert (balance["status"], balance["figures"]) == ("complies", pytest.approx(expected, rel=1e-6))


def test_solvent_with_no_solids_needs_the_full_ninety_percent(tmp_path):
    works = Works(tmp_path, RECOVERY, MATERIALS)
    works.use("2025-11-03,toluene,dilution,100,kg,line", "2025-11-03,toluene,recovered,89,kg,,sru")
    balance = works.balance()
    assert (balance["status"], balance["figures"]["G"], balance["figures"]["Rq"]) == ("exceeds", None, 90)


def test_an_excursion_and_a_hood_that_is_off_are_reported_but_change_no_status(tmp_path):
    works = Works(tmp_path, TESTED, MATERIALS)
    coat(works, chamber=1449)
    works.hold("hood", "2025-11-03", "2025-11-03T08:00", 1)
    works.hold("hood", "2025-11-03T08:00", "2025-11-03T10:00", 0)
    balance = works.balance()
    assert (balance["status"], balance["monitors"][0]["excursion_minutes"]) == ("complies", 600)
    [hood] = (flag for flag in balance["flags"] if flag["code"] == "hood_off")
    assert "2 h 0 min" in hood["message"]


@pytest.mark.parametrize(("known_hours", "status"), [(9, "complies"), (8, "incomplete")])
def test_a_tested_reduction_needs_its_monitor(tmp_path, known_hours, status):
    works = Works(tmp_path, TESTED, MATERIALS)
    coat(works, known_hours=known_hours)
    assert works.balance()["status"] == status


def test_what_fails_anyway_exceeds_in_spite_of_a_monitor_gap(tmp_path):
    works = Works(tmp_path, TESTED.replace("94.0", "70.0"), MATERIALS)
    coat(works, known_hours=1)
    balance = works.balance()
    assert balance["status"] == "exceeds"
    assert ("monitor_gap", "rto") in flags(balance)


def test_use_with_no_operating_time_is_incomplete(tmp_path):
    works = Works(tmp_path, TESTED, MATERIALS)
    works.use("2025-11-03,rubber,coating,1000,kg,line")
    assert works.balance()["status"] == "incomplete"


@pytest.mark.parametrize(("coating", "status"), [("rubber", "incomplete"), ("emulsion", "complies")])
def test_a_missing_test_matters_only_where_the_oxidizer_is_needed(tmp_path, coating, status):
    works = Works(tmp_path, OXIDIZER, MATERIALS)
    works.use(f"2025-11-03,{coating},coating,1000,kg,line")
    assert works.balance()["status"] == status


def test_the_exemption_holds_at_45_mg_and_once_passed_is_lost_for_good(tmp_path):
    works = Works(tmp_path, LOW_USE + "since = 2023-01-01", MATERIALS)
    works.use(
        *(
            f"{day},toluene,dilution,{kg},kg,line"
            for day, kg in [("2023-01-05", 45000), ("2023-12-05", 1), ("2025-11-05", 1)]
        )
    )
    assert [works.balance(month)["status"] for month in ("2023-01", "2023-12", "2025-11")] == [
        "exempt",
        "exceeds",
        "exceeds",
    ]


@pytest.mark.parametrize(
    ("since", "status"), [("", "incomplete"), ("2025-08-01", "incomplete"), ("2025-10-02", "exempt")]
)
def test_a_short_record_is_explained_only_by_operation_beginning_with_it(tmp_path, since, status):
    works = Works(tmp_path, LOW_USE + (since and f"since = {since}"), MATERIALS)
    works.use("2025-10-05,rubber,coating,100,kg,line", "2025-11-05,rubber,coating,100,kg,line")
    assert works.balance()["status"] == status


def test_an_unknown_material_months_ago_leaves_the_twelve_month_total_unknown(tmp_path):
    works = Works(tmp_path, LOW_USE + "since = 2025-03-01", MATERIALS)
    works.use("2025-03-05,mystery,coating,100,kg,line", "2025-11-05,rubber,coating,100,kg,line")
    balance = works.balance()
    assert (balance["status"], balance["figures"]["M12"]) == ("incomplete", None)


def test_a_line_that_ran_with_no_usage_on_record_is_flagged_until_someone_says_none(tmp_path):
    works = Works(tmp_path, TESTED, MATERIALS)
    works.hold("running", "2025-11-03", "2025-11-03T02:00", 1)
    assert works.balance()["status"] == "idle"
    assert ("no_usage", "line") in flags(works.balance())
    works.use("2025-11-03,rubber,coating,0,kg,line")
    assert ("no_usage", "line") not in flags(works.balance())
