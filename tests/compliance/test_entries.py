import pytest

from support.works import Works, flags

PLANT = """
[points.chamber]
kind = "analog"
unit = "degF"
[points.running]
kind = "state"
[controls.sru]
type = "solvent_recovery"
[controls.rto]
type = "thermal_oxidizer"
temperature = "chamber"
tests = [{ date = 2024-01-01, temperature = "1500 degF" }]
[presses.p1]
control = "sru"
[presses.line]
control = "rto"
running = "running"
[sources.gravure]
rule = "qq"
presses = ["p1"]
[sources.tape]
rule = "rr"
presses = ["line"]
[limits.hot]
point = "chamber"
max = "1600 degF"
while = "line"
condition = "permit condition 4.2"
"""
NOVEMBER = ("--from", "2025-11-01", "--to", "2025-12-01")


@pytest.fixture
def works(tmp_path):
    return Works(tmp_path, PLANT, "material,voc\ntoluene,1")


def balance(works, source):
    return works.balance("2025-11", "--source", source)


def run_line(works, chamber):
    works.hold("running", "2025-11-30", "2025-11-30T05:00", 1)
    works.log("running", [("2025-11-30T05:00", 0)])
    works.hold("chamber", "2025-11-30", "2025-12-01", chamber)


def test_a_voided_row_stops_counting_and_stays_in_the_record(works):
    [entry] = works.enter("usage", "toluene", "dilution", "100 kg", "--press", "p1", "--date", "2025-11-03")
    assert balance(works, "gravure")["figures"]["Mt"] == 100
    works.enter("void", entry["id"])
    assert balance(works, "gravure")["status"] == "idle"
    [kept] = works.json("entries", "--kind", "usage", *NOVEMBER)
    assert (kept["voided"], kept["by"], kept["why"], kept["entered"]) == (
        True,
        "day engineer",
        "a test",
        "2025-12-10T00:00:00+00:00",
    )
    assert "already void" in works.refusal("enter", "void", entry["id"], "--why", "again")


def test_an_accepted_flag_stays_with_the_name_of_who_accepted_it(works):
    works.use("2025-11-03,toluene,dilution,100,kg,p1", "2025-11-03,toluene,recovered,120,kg,,sru")
    works.enter("accept", "2025-11", "--source", "gravure", "--flag", "recovered_exceeds_used")
    accepted = balance(works, "gravure")
    assert (accepted["status"], accepted["flags"][0]["accepted_by"]) == ("complies", "day engineer")


def test_missing_data_cannot_be_accepted(works):
    works.use("2025-11-03,mystery,coating,100,kg,p1")
    accept = ("enter", "accept", "2025-11", "--source", "gravure", "--why", "no time", "--flag")
    assert "cannot be accepted" in works.refusal(*accept, "unknown_material")
    assert "no blocking flag 'meter_gap'" in works.refusal(*accept, "meter_gap")


def test_a_stop_explains_a_silent_press(works):
    run_line(works, 1510)
    unexplained = balance(works, "tape")
    # The stop at 05:00 stands for 15 minutes.
    assert unexplained["monitors"][0]["downtime_minutes"] == 24 * 60 - 315
    assert ("running_unknown", "line") in flags(unexplained)
    works.enter("stop", "line", "--from", "2025-11-30", "--to", "2025-12-01")
    [time] = balance(works, "tape")["monitors"]
    assert (time["operating_minutes"], time["downtime_minutes"]) == (300, 0)


@pytest.mark.parametrize(("cause", "excursions"), [("calibration", 0), ("monitor_malfunction", 1)])
def test_only_calibration_and_maintenance_take_readings_out(works, cause, excursions):
    run_line(works, 70)
    works.enter("downtime", "chamber", "--from", "2025-11-30", "--to", "2025-11-30T05:00", "--cause", cause)
    assert len(works.json("excursions", *NOVEMBER)) == excursions


def test_a_permit_limit_uses_the_same_averages_while_its_press_runs(works):
    run_line(works, 1650)
    [found] = works.json("excursions", *NOVEMBER)
    expected = {
        "source": "hot",
        "minutes": 300,
        "limit": 1600,
        "worst": 1650,
        "citation": "permit condition 4.2",
    }
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("stop", "lime", *NOVEMBER), "did you mean 'line'?"),
        (("stop", "line", "--from", "2025-11-01", "--to", "2052-11-01"), "over a day from now"),
        (("cause", "rto", "--at", "2025-11-03", "--cause", "process"), "has no excursion"),
        (("void", 999), "no entry 999"),
    ],
)
def test_a_mistaken_entry_is_refused(works, arguments, message):
    assert message in works.refusal("enter", *arguments, "--why", "a test")


def test_a_reason_stays_text_in_a_spreadsheet(works):
    works.run("enter", "stop", "line", *NOVEMBER, "--why", "=1+1")
    assert ",'=1+1," in works.run("entries", "--csv")
