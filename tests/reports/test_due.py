import pytest

from support.works import SITE, Works

PLANT = """
    points.on = { kind = "state" }
    points.chamber = { kind = "analog", unit = "degF", calibration_months = 6 }
    points.duct = { kind = "analog", unit = "inH2O", accuracy = "0.001 inH2O" }
    points.valve = { kind = "state" }
    points.back = { kind = "totalizer", unit = "gal", max_rate = "5 gal/min" }
    points.ppm = { kind = "analog", unit = "ppm" }
    points.ppm_out = { kind = "analog", unit = "ppm" }
    points.flow = { kind = "analog", unit = "m^3/h" }
    meters = [{ point = "back", material = "toluene", use = "recovered", control = "beds" }]
    controls.rto.type = "thermal_oxidizer"
    controls.rto.temperature = "chamber"
    controls.rto.tests = [{ date = 2025-01-01, temperature = "1500 degF", destruction = 99.0 }]
    controls.beds.type = "solvent_recovery"
    controls.beds.cems = { inlet = "ppm", outlet = "ppm_out", inlet_flow = "flow" }
    sources.label = { rule = "rr", presses = ["label"] }
    sources.packaging = { rule = "kk-packaging", presses = ["pack"] }
    [presses.label]
    [presses.pack]
    running = "on"
    control = "rto"
    stations.coater.bypass = "valve"
    stations.primer.safeguard = "car_seal"
    stations.varnish = { bypass = "valve", safeguard = "indicator" }
    tests = [{ date = 2025-01-01, capture = 100.0, limits = { duct = { max = "-0.007 inH2O" } } }]
"""


@pytest.fixture
def works(tmp_path):
    """Its record begins on 31 August 2025."""
    return Works(tmp_path, PLANT + SITE, "material,voc,hap\nadhesive,0.5,0", now="2025-08-31T12:00")


def due(works, now=None):
    if now:
        works.set_time(now)
    return {each["key"]: (each["due"], each["state"]) for each in works.json("due")}


def calibrate(works, *args):
    [entry] = works.enter("calibration", *args)
    return entry["details"]["found_within"], entry["details"]["left_within"]


def test_what_was_never_done_counts_from_the_records_first_day(works):
    assert list(due(works).items()) == [
        ("inspection/pack/coater", ("2025-08-31", "soon")),
        ("inspection/pack/primer", ("2025-08-31", "soon")),
        ("audit/beds", ("2025-09-30", "later")),
        ("calibration/chamber", ("2025-11-30", "later")),  # KK's three months cannot be lengthened
        ("report/exceedance/label/2025-H2", ("2026-01-30", "later")),
        ("report/semiannual/packaging/2025-H2", ("2026-01-30", "later")),
        ("calibration/back", ("2026-08-31", "later")),
    ]


def test_each_check_moves_its_own_date(works):
    works.set_time("2025-11-30")
    works.enter("inspection", "pack", "--station", "primer", "--date", "2025-11-02")
    works.enter("audit", "beds", "--date", "2025-10-01")
    works.enter("calibration", "chamber", "--reference", 1500, "--found", 1500)
    found = due(works)
    assert found["inspection/pack/primer"] == ("2025-12-31", "later")
    assert found["inspection/pack/coater"] == ("2025-08-31", "overdue")
    assert found["audit/beds"] == ("2026-03-31", "later")
    states = [
        due(works, now)["calibration/chamber"] for now in ("2026-02-14", "2026-02-28T23:59", "2026-03-01")
    ]
    assert states == [("2026-02-28", state) for state in ("later", "soon", "overdue")]


def test_a_failed_check_stays_due_until_one_passes(works):
    works.enter("calibration", "chamber", "--reference", 1500, "--found", 1600)
    assert due(works, "2025-09-01")["calibration/chamber"] == ("2025-08-31", "overdue")
    [entry] = works.enter(
        "calibration", "chamber", "--reference", 1500, "--found", 1600, "--left", 1501, "--replaced"
    )
    assert due(works)["calibration/chamber"] == ("2025-12-01", "later")
    works.enter("void", entry["id"])
    assert due(works)["calibration/chamber"] == ("2025-08-31", "overdue")


@pytest.mark.parametrize(
    ("args", "verdict"),
    [
        # 1,472 °F is 800 °C, and 1 % of that is 14.4 °F; 1 % of the Fahrenheit figure would be 14.72.
        ("chamber --reference 1472 --found 1486.5 --left 1457.6", (False, True)),
        ("chamber --reference 122 --found 123.8 --left 120.1", (True, False)),  # at 50 °C, 1 °C is greater
        ("chamber --reference 1472 --found 1472 --reference 122 --found 125", (False, False)),
        ("back --reference 100 --found 102.1 --left 98", (False, True)),  # 2 %
        ("duct --reference -0.01 --found -0.012 --left -0.011", (False, True)),  # its own accuracy
        ("flow --reference 100 --found 150", (None, None)),
    ],
)
def test_a_calibration_is_judged_against_the_rules_accuracy(works, args, verdict):
    assert calibrate(works, *args.split()) == verdict


def test_a_report_is_due_on_the_thirtieth_day_until_it_is_sent(works):
    key = "report/semiannual/packaging/2025-H2"
    states = [due(works, now)[key][1] for now in ("2025-12-31", "2026-01-01", "2026-01-30", "2026-01-31")]
    assert states == ["later", "soon", "soon", "overdue"]
    assert due(works)["report/semiannual/packaging/2026-H1"] == ("2026-07-30", "later")
    works.enter("sent", "semiannual", "2025-Q3", "--source", "packaging")
    assert key in due(works)
    works.enter("sent", "semiannual", "2025-Q4", "--source", "packaging")
    assert key not in due(works)


def test_a_quarter_with_an_exceedance_has_its_own_report(works):
    works.use("2025-08-10,adhesive,coating,100,kg,label")
    works.set_time("2025-10-02")
    works.run("close", "2025-08", "--source", "label")
    found = {key: day for key, (day, _) in due(works).items() if "exceedance" in key}
    assert found == {
        "report/exceedance/label/2025-Q3": "2025-10-30",
        "report/exceedance/label/2025-H2": "2026-01-30",
    }


@pytest.mark.parametrize(
    ("args", "cure"),
    [
        ("calibration chambr --reference 1 --found 1", "did you mean 'chamber'"),
        ("calibration chamber --reference 1 --reference 2 --found 1", "for each reference"),
        ("calibration chamber --reference 1 --found nan", "as a number"),
        ("calibration chamber --reference 1 --found 1 --replaced", "what the new one showed"),
        ("calibration chamber --reference 1 --found 1 --date 2025-09-01", "check the date"),
        ("inspection label", "has no bypass"),
        ("inspection pack --station dryer", "no station with a bypass"),
        ("audit rto", "no control with emission monitors"),
        ("sent semiannual 2025-H2 --source packaging", "runs until 2025-12-31"),
        ("malfunction rto --from 2025-08-01 --to 2025-08-02 --type= --action x", "what type"),
        ("change --by caf\udce9", "not UTF-8"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_cure(works, args, cure):
    assert cure in works.refusal("enter", *args.split(), "--why", "a test")
    assert len(works.json("entries")) == 1  # the material
