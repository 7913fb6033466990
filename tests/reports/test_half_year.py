"""The half-year of conftest.py, worked out by hand.

The chamber holds 1,520 °F and drops to 1,100, so n cold minutes lower a three-hour average by 420 n / 180.
RR fails below 1,450: n > 30. The first failing period then begins 149 minutes before a drop, and the last
ends 149 after it. KK fails below 1,500: n ≥ 9, which reaches 171 minutes to either side.

    drop              minutes   RR           KK           cause
    30 June, to 16:00    60     149 in July  171 in July  other known
    15 July              60     358          402          start-up
    9 September         240     538          582          control equipment
    21 October           30     none: 1,450  372          process

The duct holds −0.010 and is 0 for 120 minutes on 9 September. It fails above −0.007: n > 54, which reaches
125 minutes, so 370 in all, from 09:55 to 06:05 next day. KK's drop ends at 15:51; 14 of them come later.
"""

import pytest

OPERATING = 184 * 600
# Out for 240 minutes on 5 August, 90 on 3 December, calibrated for 30, and 120 + 120 on 1 and 2 November.
DOWNTIME = {
    "monitor_malfunction": 240,
    "other_malfunction": 90,
    "calibration": 30,
    "other_known": 0,
    "unknown": 240,
}


@pytest.fixture(scope="module")
def reports(half_year):
    return {each["source"]: each for each in half_year.json("report", "semiannual", "2025-H2")}


def test_the_tape_line_stays_under_both_thresholds(reports):
    contents = reports["tape"]["contents"]
    summary, [monitor] = contents["summary"], contents["monitors"]
    assert (summary["operating_minutes"], summary["operating_hours"]) == (OPERATING, 1840)
    assert summary["excess"] == {
        "minutes": 1045,
        "hours": pytest.approx(17.41667, abs=1e-5),
        "percent": pytest.approx(0.94656, abs=1e-5),
        "minutes_by_cause": {
            "startup_shutdown": 358,
            "control_equipment": 538,
            "process": 0,
            "other_known": 149,
            "unknown": 0,
        },
    }
    assert summary["downtime"] == {
        "minutes": 600,
        "hours": 10,
        "percent": pytest.approx(0.54348, abs=1e-5),
        "minutes_by_cause": DOWNTIME,
    }
    # The oxidizer is not watched during the 90 minutes that the line was bypassed: 1,045 / 110,310.
    assert monitor["tally"]["operating_minutes"] == OPERATING - 90
    assert monitor["tally"]["excess"]["percent"] == pytest.approx(0.94733, abs=1e-5)
    assert [(each["minutes"], each["minutes_inside"]) for each in contents["excursions"]] == [
        (358, 149),
        (358, 358),
        (538, 538),
    ]
    assert not contents["full_report"]


def test_the_packaging_press_passes_one_percent_and_gets_the_full_report(reports):
    contents = reports["packaging"]["contents"]
    temperature, duct = (each["tally"] for each in contents["monitors"])
    assert (temperature["excess"]["minutes"], duct["excess"]["minutes"]) == (1527, 370)
    assert (temperature["downtime"]["minutes_by_cause"], duct["downtime"]["minutes"]) == (DOWNTIME, 0)
    excess = contents["summary"]["excess"]
    assert excess["minutes_by_cause"] == {
        "startup_shutdown": 402,
        "control_equipment": 582,
        "process": 372 + 14,
        "other_known": 171,
        "unknown": 0,
    }
    assert excess["percent"] == pytest.approx(1.39583, abs=1e-5)  # 1,541 / 110,400
    assert contents["full_report"]
    assert [(each["start"], each["end"], each["minutes"], each["cause"]) for each in contents["outages"]] == [
        ("2025-08-05T08:00:00-05:00", "2025-08-05T12:00:00-05:00", 240, "monitor_malfunction"),
        ("2025-08-20T09:00:00-05:00", "2025-08-20T09:30:00-05:00", 30, "calibration"),
        ("2025-11-01T14:00:00-05:00", "2025-11-02T08:00:00-06:00", 240, None),
        ("2025-12-03T10:00:00-06:00", "2025-12-03T11:30:00-06:00", 90, "other_malfunction"),
    ]


def test_it_names_what_it_rests_on_and_is_ready_to_sign(half_year, reports):
    with half_year.history() as history:
        head = history.store.head()
    assert set(reports) == {"tape", "packaging"}  # the label line has no monitor, so Part 60 asks for none
    for report in reports.values():
        assert (report["draft"], report["missing"], report["averaging"]) == (False, [], ["rolling"])
        assert report["revisions"] == {f"2025-{month:02}": 1 for month in range(7, 13)}
        assert report["head"] == f"{head.seq}:{head.digest}"


def test_the_printed_summary_has_the_forms_figures(half_year, printed):
    text = printed(half_year, "semiannual", "2025-H2", "--source", "packaging")
    for line in (
        "Company Dvořák & Nguyễn <b>Tape</b> Co.",
        "Łódź Works",
        "Pollutant Organic HAP (toluene)",
        "Total source operating time 1,840.00 hours",
        "a. Startup/shutdown 6.70 a. Monitor equipment malfunctions 4.00",
        "b. Control equipment problems 9.70 b. Non-monitor equipment malfunctions 1.50",
        "c. Process problems 6.43 c. Quality assurance calibration 0.50",
        "d. Other known causes 2.85 d. Other known causes 0.00",
        "e. Unknown causes 0.00 e. Unknown causes 4.00",
        "2. Total duration of excess emissions 25.68 2. Total CMS downtime 10.00",
        "operating hours 1.40 % 3. Total × 100 / 1,840.00 operating hours 0.54 %",
        "There was an exceedance of the standard in 2025-07, 2025-09, 2025-10.",
        "rto flame-out 1 4.00",
        "Excess Emissions and Monitoring Systems Performance Report",
        "Zofia Wiśniewska",
        "I certify that the information contained in this report is true, accurate, and complete.",
    ):
        assert line in text
    assert "DRAFT" not in text

    alone = printed(half_year, "semiannual", "2025-H2", "--source", "tape")
    assert "so this summary goes alone" in alone
    assert "Performance Report" not in alone


def test_rr_reports_its_drops_or_says_that_there_were_none(half_year, printed):
    assert "3 temperature drops occurred, lasting 17.42 of the 1,840.00 hours" in printed(
        half_year, "temperature", "2025-H2"
    )
    quiet = printed(half_year, "temperature", "2025-Q4")
    assert "No temperature drop as defined in 60.443(e) was recorded in the 920.00 hours of coating" in quiet
    assert "The temperature is unknown for 5.50 of those hours" in quiet


def test_rr_reports_its_exceedances_or_says_that_there_were_none(half_year, printed):
    none = "No exceedance of the VOC emission limits of 60.442 occurred from 2025-07 to 2025-09."
    assert none in printed(half_year, "exceedance", "2025-Q3", "--source", "label")
    text = printed(half_year, "exceedance", "2025-Q4", "--source", "label")
    assert "There was an exceedance of the VOC emission limits of 60.442 in 2025-11." in text
    assert "2025-11 exceeds 400 kg 400 kg 1 kg/kg 80 % none" in text  # Rq = 100 × (1 − 0.2) / 1


def test_the_bypass_record(half_year, printed):
    tape, packaging = half_year.json("report", "bypass", "2025-Q4")
    [whole], [coater] = tape["contents"]["bypasses"], packaging["contents"]["bypasses"]
    assert (whole["running_minutes"], whole["open_minutes"], whole["unknown_minutes"]) == (92 * 600, 90, 0)
    assert [tuple(each.values()) for each in coater["diversions"]] == [
        ("open", "2025-11-12T09:00:00-06:00", "2025-11-12T09:30:00-06:00", 30),
        ("unknown", "2025-11-13T15:30:00-06:00", "2025-11-13T17:00:00-06:00", 30),
    ]
    text = printed(half_year, "bypass", "2025-Q4", "--source", "packaging")
    assert "No inspection of the bypass of pack/coater is on record for 2025-10, 2025-12." in text
    assert "never open in the 310.00 hours" in printed(half_year, "bypass", "2025-07", "--source", "tape")


def test_the_malfunction_report_waits_for_each_start_up(copy, printed):
    [report] = copy.json("report", "malfunction", "2025-H2", "--source", "tape")
    assert [each["code"] for each in report["missing"]] == ["no_event"]
    event = "malfunction tape --event startup --from 2025-07-15T10:00 --to 2025-07-15T11:00"
    copy.enter(*event.split(), "--type", "cold", "--action", "none", "--plan", "departed")
    text = printed(copy, "malfunction", "2025-H2", "--source", "tape")
    assert (
        "Actions departed from the start-up, shutdown and malfunction plan in 1 event: 2025-07-15 10:00"
        in text
    )
    assert "In every other event below, the actions taken were consistent with the plan." in text
    assert "DRAFT" not in text


def test_the_monthly_chart_shows_the_drop_and_the_stops(half_year):
    [report] = half_year.json("report", "monthly", "2025-09", "--source", "tape")
    [chart] = report["contents"]["charts"]
    mean, lowest, limit = (trace["values"][8 * 24 : 9 * 24] for trace in chart["traces"])  # 9 September
    assert mean == [None] * 6 + [1520] * 3 + [1100] * 4 + [1520] * 3 + [None] * 8
    assert lowest[8:13] == pytest.approx([1520, 1380, 1240, 1100, 1100])
    assert set(limit) == {1450}
