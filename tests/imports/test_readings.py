from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pressledger.drivers import Quality
from pressledger.service.imports import delimited, readings
from support.clock import at

EIGHT = "2025-11-13T08:00:00-06:00"


@pytest.fixture(params=["whole", "in small pieces"])
def pieces(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(delimited, "BLOCK", 40)
        monkeypatch.setattr(readings, "GATHERED", 3)


@pytest.mark.parametrize(
    "text",
    [
        "time,chamber\n2025-11-13 08:00,1472",
        "time,point,value\n2025-11-13T14:00Z,Chamber,1472.0",
        "Tag,Timestamp,Value,Quality\nchamber,13-Nov-25 08:00:00,1472,192",
        'Date,Time,Chamber (°F)\n11/13/2025,8:00:00 AM,"1,472.0"',
        "Date;Time;chamber [°C]\n13.11.2025;08:00;800,0",
        "Time (UTC),chamber\n2025-11-13 14:00,1472",
        "time (UTC-5),chamber\n2025-11-13 09:00,1472",
        "time,zone,chamber\n2025-11-13 15:00,+01:00,1472",
        "time,chamber\n,degC\n2025-11-13 08:00 CST,800",
        "time,point,value,unit\n1763042400,chamber,800,degC",
        "time (UTC),chamber,valve\n2025-11-13 14:00 UTC,1472,3",
        "time,chamber,chamber status\n2025-11-13 08:00,1472,Good",
    ],
)
def test_each_layout_gives_the_same_reading(desk, text):
    desk.take("readings", text)
    assert desk.readings("chamber") == [(EIGHT, pytest.approx(1472))]
    assert desk.stored("chamber").imported.all()


def test_a_workbook_has_dates_times_and_truth_values_of_its_own(desk):
    eight = datetime.fromisoformat("2025-11-13T08:00")
    rows = [["date", "time", "chamber", "p1_running"], [eight.date(), eight.time(), 1.234, True]]
    desk.take("readings", desk.workbook(Log=rows))
    assert desk.readings("chamber") + desk.readings("p1_running") == [(EIGHT, 1.234), (EIGHT, 1)]


def test_bad_readings_are_kept_as_bad_and_empty_cells_are_none(desk, pieces):
    cells = ["1500", "", "NaN", "Bad", "#N/A", "I/O Timeout", "inf", "9999"]
    desk.take(
        "readings", "time,chamber\n" + "".join(f"2025-11-13 08:0{n},{c}\n" for n, c in enumerate(cells))
    )
    stored = desk.stored("chamber")
    names = "GOOD NOT_A_NUMBER BAD BAD BAD NOT_A_NUMBER OUT_OF_RANGE"
    assert " ".join(Quality(quality).name for quality in stored.quality) == names
    assert stored.value[-1] == 9999


def test_a_quality_overrules_a_plausible_value(desk, pieces):
    cells = ["5,0", "5,64", "5,Questionable", ",no_response", "5,192", "5,"]
    rows = "".join(f"2025-11-13 08:0{n},chamber,{cell}\n" for n, cell in enumerate(cells))
    desk.take("readings", f"time,point,value,quality\n{rows}")
    names = "BAD UNCERTAIN UNCERTAIN NO_RESPONSE GOOD GOOD"
    assert " ".join(Quality(quality).name for quality in desk.stored("chamber").quality) == names


def test_a_point_called_total_is_not_a_row_of_totals(desk):
    desk.take("readings", 'point,time,value\n"total",2025-11-13 08:00,5\n')
    assert desk.readings("total") == [(EIGHT, 5)]


def test_states_can_be_words(desk):
    cells = ["ON", "off", "True", "FALSE", "1.0", "0"]
    desk.take(
        "readings", "time,p1_running\n" + "".join(f"2025-11-13 08:0{n},{c}\n" for n, c in enumerate(cells))
    )
    assert desk.stored("p1_running").value.tolist() == [1, 0, 1, 0, 1, 0]


def test_later_rows_settle_the_dates_and_numbers_of_earlier_ones(desk, pieces):
    rows = [f"0{day}/11/2025 08:00;1.23{day}" for day in range(3, 9)]
    desk.take("readings", "\n".join(["time;total", *rows, "13/11/2025 08:00;1.300,5"]))
    found = desk.readings("total")
    assert (found[0], found[-1]) == (("2025-11-03T08:00:00-06:00", 1233), (EIGHT, 1300.5))


@pytest.mark.parametrize("minutes", [20, 60])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("layout", ["wide", "long by time", "long by point"])
def test_the_order_of_the_rows_settles_the_repeated_hour(desk, pieces, layout, newest_first, minutes):
    start = datetime(2025, 11, 2, 4, tzinfo=UTC)
    times = [start + timedelta(minutes=minutes * n) for n in range(14)]
    rows = [(f"{time.astimezone(desk.plant.zone):%Y-%m-%d %H:%M}", n) for n, time in enumerate(times)]
    rows = rows[::-1] if newest_first else rows
    points = ("chamber", "total")
    lines = {
        "wide": ["time,chamber,total", *(f"{t},{n},{n}" for t, n in rows)],
        "long by time": ["time,point,value", *(f"{t},{p},{n}" for t, n in rows for p in points)],
        "long by point": ["time,point,value", *(f"{t},{p},{n}" for p in points for t, n in rows)],
    }
    desk.take("readings", "\n".join(lines[layout]))
    for point in points:
        assert desk.stored(point).time.tolist() == [at(time.isoformat()) for time in times]
        assert desk.stored(point).value.tolist() == list(range(14))


def test_other_points_rows_place_a_lone_reading_in_the_second_hour(desk):
    rows = [
        "00:50,chamber",
        "01:20,chamber",
        "01:50,chamber",
        "01:20,chamber",
        "01:30,total",
        "02:20,chamber",
    ]
    desk.take("readings", "time,point,value\n" + "".join(f"2025-11-02 {row},1\n" for row in rows))
    assert desk.readings("total") == [("2025-11-02T01:30:00-06:00", 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "time,chamber\n2026-03-08 02:30,1",
            "row 2: time: '2026-03-08 02:30' is in the hour that the spring",
        ),
        ("time,chamber" + "".join(f"\n2025-11-02 01:{n // 2}0,{n}" for n in range(4)), "does not say which"),
        ("time,chamber\n2025-11-31 08:00,1", "not a real date"),
        ("time,chamber\n2025-11-13 08:00 PST,1", "zone other than the site's"),
        ("time,chamber\n1970-01-01 00:05,1", "before 1980"),
        ("date,time,chamber\n2025-11-13,,1", "row 2: time"),
        ("time,chambr,total\n2025-11-13 08:00,1,1", "did you mean 'chamber'"),
        ("time,point,value\n2025-11-13 08:00,chambr,1", "did you mean 'chamber'"),
        ("time,total (kg)\n2025-11-13 08:00,1", "kg cannot be converted to gal"),
        ("time,chamber\n2025-11-13 08:00,15oo", "row 2: chamber"),
        ("time,chamber\n2025-11-13 08:00,1_500", "row 2: chamber"),
        ("time,chamber\n2025-11-13 08:00,on", "write a plain number"),
        ("time,chamber,total\n2025-11-13 08:00,9,\n2025-11-13 08:01,1,512,", "row 3: the row has too many"),
        ("time,p1_running\n2025-11-13 08:00,2", "is a state"),
        ("time,point,value,quality\n2025-11-13 08:00,chamber,1,0", "could mean good or bad"),
    ],
)
def test_a_doubtful_file_is_refused(desk, text, message):
    assert message in desk.refusal("readings", text)


def test_a_fault_in_the_last_row_leaves_none_of_the_others(desk, pieces):
    rows = "".join(f"2025-11-13 08:{n:02},{n}\n" for n in range(60))
    assert "row 62" in desk.refusal("readings", f"time,chamber\n{rows}2025-11-13 09:00,x\n")
    assert len(desk.stored("chamber")) == 0


def test_an_import_never_replaces_a_reading(desk):
    desk.take("readings", "time,chamber\n2025-11-13 08:00,1\n2025-11-13 09:00,2\n")
    again = desk.take(
        "readings", "time,chamber\n2025-11-13 08:00,1\n2025-11-13 09:00,7\n2025-11-13 10:00,3\n"
    )
    assert (again.added, again.conflicting) == (1, 1)
    np.testing.assert_equal(desk.stored("chamber").value, [1, 2, 3])
