"""What holds a report back, and what a later entry or configuration does to it."""

import pytest

from support.works import Works

NAMED = '[site]\nid = "works"\nname = "Works"\ntimezone = "UTC"\ncompany = "Co"\naddress = "Here"\n'
QQ = """
    controls.beds.type = "solvent_recovery"
    presses.p1.control = "beds"
    sources.gravure = { rule = "qq", presses = ["p1"] }
"""
MATERIALS = """
    material,voc,hap,density,density_at,expansion
    ink,0.6,0.5,,,
    toluene,1,1,0.867 kg/L,20 degC,0.001
"""


def codes(report):
    return [each["code"] for each in report["missing"]]


def summary(works, source="tape", period="2025-Q3"):
    [report] = works.json("report", "semiannual", period, "--source", source)
    return report


@pytest.fixture
def gravure(tmp_path):
    works = Works(tmp_path, QQ + NAMED, MATERIALS)
    works.use(
        "2025-11-01,ink,coating,1000,kg,p1",
        "2025-11-03,toluene,dilution,100,L,p1,,,,,10 degC",
        "2025-11-09,toluene,dilution,300,L,p1,,,,,30 degC",
        "2025-11-10,toluene,dilution,50,L,p1",
        "2025-11-30,toluene,recovered,900,kg,,beds",
    )
    return works


def test_an_excursion_with_no_cause_is_unknown_and_makes_a_draft(copy, printed):
    [entry] = [each for each in copy.json("entries", "--kind", "cause") if "startup" in str(each)]
    copy.enter("void", entry["id"])
    report = summary(copy)
    assert codes(report) == ["no_cause"]
    assert report["contents"]["summary"]["excess"]["minutes_by_cause"]["unknown"] == 358
    text = printed(copy, "semiannual", "2025-Q3", "--source", "tape")
    assert text.count("DRAFT: not ready to sign") == text.count("record head") > 1  # on every page

    command = report["missing"][0]["message"].split("`")[1].split()[2:]
    copy.enter(*command, "--cause", "unknown")
    assert not summary(copy)["draft"]


def test_a_month_is_a_draft_until_it_is_complete_and_closed(gravure, printed):
    gravure.use("2025-11-12,varnish,coating,10,kg,p1")
    assert codes(*gravure.json("report", "monthly", "2025-11")) == ["not_closed", "incomplete"]
    assert codes(*gravure.json("report", "monthly", "2025-12")) == ["not_ended"]
    gravure.load("materials", "material,voc\nvarnish,0.5")
    gravure.run("close", "2025-11")
    assert codes(*gravure.json("report", "monthly", "2025-11")) == []


def test_a_late_entry_leaves_the_revision_in_use_and_is_pointed_out(gravure, printed):
    gravure.run("close", "2025-11")
    gravure.use("2025-11-29,toluene,recovered,20,kg,,beds")
    [report] = gravure.json("report", "monthly", "2025-11")
    [used] = report["contents"]["balances"]
    assert (codes(report), used["revision"], used["balance"]["figures"]["Mr"]) == (["moved_on"], 1, 900)
    assert "Mr 900 kg 920 kg +20 kg" in printed(gravure, "monthly", "2025-11")
    gravure.run("close", "2025-11")
    [report] = gravure.json("report", "monthly", "2025-11")
    assert (report["draft"], report["revisions"]) == (False, {"2025-11": 2})


def test_amounts_and_temperatures_go_week_by_week(gravure, printed):
    [report] = gravure.json("report", "monthly", "2025-11")
    weeks = [
        (it["first_day"], it["last_day"], it["amount"], it["temperature"], it["voc"])
        for it in report["contents"]["weeks"]
    ]
    assert weeks == [
        ("2025-11-01", "2025-11-02", 1000, None, 600),
        # (100 × 10 + 300 × 30) / 400 °C; 0.867 × (100 × 1.01 + 300 × 0.99) kg
        ("2025-11-03", "2025-11-09", 400, 25, pytest.approx(345.066)),
        ("2025-11-10", "2025-11-16", 50, None, pytest.approx(43.35)),
        ("2025-11-24", "2025-11-30", 900, None, 900),
    ]
    gravure.configure(QQ + NAMED + 'units = "us"')
    assert "dilution toluene p1 105.6688 gal 77 °F 760.7403" in printed(gravure, "monthly", "2025-11")


def test_a_later_configuration_restates_nothing(copy):
    copy.configure(copy.config.read_text().replace('"1500 degF"', '"1100 degF"'))
    report = summary(copy)
    assert report["contents"]["summary"]["excess"]["minutes"] == 1045
    assert not report["draft"]
    assert "reconfigured" in [each["code"] for each in report["notices"]]
    copy.enter("cause", "rto", "--at", "2025-07-15T10:30", "--cause", "process")  # which today's has not

    copy.run("close", "2025-09")
    assert summary(copy)["contents"]["summary"]["excess"]["minutes"] == 1045 - 538


def test_a_report_made_before_the_next_three_hours_have_run_says_so(copy):
    def notices(now):
        copy.set_time(now)
        [report] = copy.json("report", "monthly", "2025-12", "--source", "tape")
        return [each["code"] for each in report["notices"]]

    assert notices("2026-01-01T08:00-06:00") == ["unsettled"]
    assert notices("2026-01-01T09:00-06:00") == []


def test_no_readings_never_pass_for_a_quiet_half_year(tmp_path, half_year):
    toml = half_year.config.read_text().replace("description =", "# ").replace("company =", "# ")
    report = summary(Works(tmp_path, toml, now="2026-01-10"))
    assert {"no_company", "not_closed", "no_readings", "no_model", "no_check"} == set(codes(report))


def test_an_incomplete_month_is_never_said_to_have_no_exceedance(copy, printed):
    copy.use("2025-08-12,mystery,coating,10,kg,label")
    copy.run("close", "2025-08", "--source", "label")
    text = printed(copy, "exceedance", "2025-Q3", "--source", "label")
    assert "2025-08 cannot be judged yet" in text
    assert "No exceedance of" not in text


def test_a_month_whose_usage_was_forgotten_does_not_pass_for_idle(copy, printed):
    [entry] = [
        each
        for each in copy.json("entries", "--kind", "usage")
        if "2025-08-10" in str(each) and "tape" in str(each)
    ]
    copy.enter("void", entry["id"])
    copy.run("close", "2025-08", "--source", "tape")
    text = printed(copy, "exceedance", "2025-Q3", "--source", "tape")
    assert "tape ran for 310 h 0 min in 2025-08, with no material on record" in text
    assert "2025-08 cannot be judged yet" in text

    copy.enter("usage", "adhesive", "coating", "0 kg", "--press", "tape", "--date", "2025-08-31")
    copy.run("close", "2025-08", "--source", "tape")
    copy.run("close", "2025-09", "--source", "tape")  # its twelve-month total has lost August
    assert codes(*copy.json("report", "exceedance", "2025-Q3", "--source", "tape")) == []


def test_kk_has_a_summary_with_no_control_and_lists_each_criterion(tmp_path, printed):
    toml = """
        presses.p1 = {}
        sources.small = { rule = "kk-packaging", presses = ["p1"], low_use = true }
        sources.area = { rule = "kk-area", since = 2025-07-01 }
    """
    works = Works(tmp_path, toml + NAMED, MATERIALS, now="2026-01-10")
    # HAP of 350, then 450 kg; then 9,000 more, which takes the year past 9,100.
    works.use(
        "2025-07-05,ink,coating,700,kg,p1",
        "2025-08-05,ink,coating,900,kg,p1",
        "2025-09-05,toluene,other,9000,kg",
    )
    small = printed(works, "semiannual", "2025-Q3", "--source", "small")
    assert "There was an exceedance of both criteria together in 2025-08." in small
    assert "Total source operating time not logged" in small
    area = printed(works, "semiannual", "2025-Q3", "--source", "area")
    assert "There was an exceedance of the criteria in 2025-09." in area


def test_emission_monitors_and_permit_limits_have_their_summaries(tmp_path, printed):
    toml = """
        points.on = { kind = "state", max_age = "10 h" }
        points.c_in = { kind = "analog", unit = "ppm", max_age = "10 h" }
        points.c_out = { kind = "analog", unit = "ppm", max_age = "10 h" }
        points.flow = { kind = "analog", unit = "m^3/h", max_age = "10 h" }
        controls.beds.type = "solvent_recovery"
        controls.beds.cems = { inlet = "c_in", outlet = "c_out", inlet_flow = "flow" }
        presses.p1.control = "beds"
        presses.p1.running = "on"
        presses.p1.tests = [{ date = 2025-01-01, capture = 100.0, limits = { flow = { min = "10 m^3/h" } } }]
        sources.hap = { rule = "kk-publication", presses = ["p1"] }
        limits.outlet = { point = "c_out", max = "20 ppm", while = "p1" }
    """
    works = Works(tmp_path, toml + NAMED, now="2025-11-01T10:00")
    works.load(
        "readings", "time,on,c_in,c_out,flow\n2025-11-01T00:00,1,900,30,50\n2025-11-01T09:30,1,Bad,30,50"
    )
    works.enter("audit", "beds", "--date", "2025-10-02")
    contents = summary(works, "hap", "2025-H2")["contents"]
    cems = contents["monitors"][-1]
    assert (cems["parameter"], cems["last_check"], cems["tally"]["downtime"]["percent"]) == (
        "cems",
        "2025-10-02",
        5,
    )
    assert contents["full_report"]
    assert summary(works, "outlet", "2025-H2")["contents"]["summary"]["excess"]["minutes"] == 600
    assert "at most 20 ppm" in printed(works, "semiannual", "2025-H2", "--source", "outlet")


def test_the_performance_test_record_needs_its_runs(copy, printed):
    args = ("performance-test", "2025-12-10", "--source", "packaging")
    assert codes(*copy.json("report", *args)) == ["no_runs"]
    runs = [f"--run=2025-12-10T{hour}:00/2025-12-10T{hour + 1}:00" for hour in (10, 12, 14)]
    copy.run("performance-test", "rto", *runs, *["--inlet=30000@2000", "--outlet=32000@30"] * 3, "--record")
    text = printed(copy, *args)
    assert "E 98.4 % 98.4 % 98.4 % 98.4 %" in text  # 1 − 32,000 × 30 / (30,000 × 2,000)
    assert "3 out of it 32,000 30" in text
    assert "The test of rto on 2025-12-10 is not in force" in text
    assert "DRAFT" not in text


def test_a_qq_performance_test_is_thirty_days_from_any_day(gravure):
    [report] = gravure.json("report", "performance-test", "2025-11-02")
    figures = report["contents"]["balances"][0]["balance"]["figures"]
    assert (report["last_day"], figures["Mo"], figures["Mr"]) == ("2025-12-01", 0, 900)
