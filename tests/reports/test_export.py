"""The export is checked as an inspector would: from its files alone, with plain arithmetic."""

import csv
import hashlib
import tracemalloc
from collections import defaultdict
from datetime import datetime, timedelta
from statistics import fmean

import numpy as np
import pytest

from pressledger.service.reports.export import readings
from pressledger.service.reports.export.folder import Folder
from pressledger.service.rules.readings import Readings
from support.clock import at
from support.works import Works

PLANT = """
    points.on = { kind = "state", max_age = "1 h" }
    points.heat = { kind = "analog", unit = "degC", max_age = "1 min", valid = [-100, 1000] }
    limits.rolling = { point = "heat", min = "0 degC", while = "on" }
    limits.hourly = { point = "heat", min = "0 degC", while = "on", averaging = "hourly" }
    limits.block = { point = "heat", min = "0 degC", while = "on", averaging = "block" }
    [site]
    id = "works"
    name = "Works"
    timezone = "America/Chicago"
"""
FIRST, LAST = at("2025-10-31T12:00"), at("2025-11-02T18:00")  # over a month's end, and the change of clocks


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """Readings each 20 s that wander about the limit, with a stop and an outage."""
    works = Works(tmp_path_factory.mktemp("export"), PLANT)
    stop, outage = (
        range(at("2025-11-01T02:00"), at("2025-11-01T07:00")),
        range(at("2025-11-01T15:10"), at("2025-11-01T15:50")),
    )
    works.log("on", [(time, time not in stop) for time in range(FIRST, LAST, 3_600_000)])
    times = range(FIRST, LAST, 20_000)
    heat = 30 * np.sin(np.arange(len(times)) / 500) + np.random.default_rng(1).normal(5, 9, len(times))
    works.log(
        "heat", [(time, None if time in outage else value) for time, value in zip(times, heat, strict=True)]
    )
    works.json("enter", "change", "--date", "2025-11-01", "--why", "=1+1", "--by", "@Nguyễn")
    works.run(
        "export", "--from", "2025-10-31T15:20", "--to", "2025-11-02T09:40", "--out", works.folder / "out"
    )
    return works.folder / "out"


def by_hour(minutes):
    hours = defaultdict(list)
    for minute in minutes:
        hours[datetime.fromisoformat(minute["start"]).timestamp() // 3600].append(minute["value"])
    return hours


def mean(values):
    return fmean(float(value) for value in values if value)


def test_every_average_can_be_redone_from_the_minutes(exported):
    seen = defaultdict(list)
    for monitor in rows(exported / "monitors.csv"):
        minutes = [None, None, *rows(exported / monitor["minutes_file"])]  # as a spreadsheet numbers them
        hours = by_hour(minutes[2:])
        for period in rows(exported / monitor["averages_file"]):
            its = minutes[int(period["first_row"]) : int(period["last_row"]) + 1]
            values = [minute["value"] for minute in its]
            if monitor["averaging"] == "hourly":
                whole = [hours[hour] for hour in by_hour(its)]
                redone = fmean(mean(hour) for hour in whole if sum(map(bool, hour)) >= 0.75 * len(hour))
            else:
                redone = mean(values)
            assert monitor["averaging"] != "rolling" or sum(map(bool, values)) == 180
            assert float(period["average"]) == pytest.approx(redone, abs=1e-9)
            assert period["fails"] == str(int(redone < float(period["minimum"])))
            seen[monitor["averaging"]].append(period["fails"])
    assert all(set(fails) == {"0", "1"} for fails in seen.values())
    # The range is 43 h 20 min, with the repeated hour; less the stop of 5 h and the outage of 40 min.
    assert (len(seen), len(seen["rolling"])) == (3, 2600 - 300 - 40)


def test_every_minute_can_be_redone_from_the_readings(exported):
    logged = defaultdict(list)
    for file in sorted((exported / "readings" / "heat").iterdir()):
        for reading in rows(file):
            logged[datetime.fromisoformat(reading["time"]).replace(second=0)].append(reading["value"])
    assert list(logged) == [
        datetime.fromisoformat("2025-10-31T20:20Z") + timedelta(minutes=n) for n in range(2600)
    ]
    monitors = [each for each in rows(exported / "monitors.csv") if each["averaging"] == "rolling"]
    minutes = [it for each in monitors for it in rows(exported / each["minutes_file"]) if it["in_excursion"]]
    assert len(minutes) == 2600 - 300
    for minute in minutes:
        values = logged[datetime.fromisoformat(minute["start"])]
        assert float(minute["value"]) == pytest.approx(mean(values)) if any(values) else not minute["value"]


def test_peoples_text_is_no_formula(exported):
    [change] = rows(exported / "entries" / "change.csv")
    assert (change["why"], change["by"]) == ("'=1+1", "'@Nguyễn")


def test_the_manifest_covers_every_file_and_the_reports_are_there(half_year, tmp_path):
    out = tmp_path / "out"
    half_year.run("export", "--from", "2025-12-01", "--to", "2026-01-01", "--out", out, "--point", "chamber")
    listed = dict(reversed(line.split("  ")) for line in (out / "manifest.sha256").read_text().splitlines())
    files = [file for file in out.rglob("*") if file.is_file() and file.name != "manifest.sha256"]
    assert listed == {
        str(file.relative_to(out)): hashlib.sha256(file.read_bytes()).hexdigest() for file in files
    }
    assert {
        "reports/works-tape-monthly-2025-12.pdf",
        "reports/works-packaging-bypass-2025-12.json",
        "revisions/label-2025-12-revision-1.json",
    } < set(listed)
    assert [name for name in listed if name.startswith("readings/")] == ["readings/chamber/2025-12.csv"]
    assert [row["date"] for row in rows(out / "entries" / "usage.csv")] == ["2025-12-10"] * 3
    assert "name a new folder" in half_year.refusal(
        "export", "--from", "2025-12-01", "--to", "2026-01-01", "--out", out
    )


def test_readings_stream_and_are_split_to_fit_a_spreadsheet(tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "ROWS_IN_A_FILE", 25_000)
    start, day, peaks = at("2025-11-03T06:00"), 86_400_000, []
    with Works(tmp_path, PLANT).history() as history:
        series, times = history.plant.series("heat"), np.arange(start, start + 20 * day, 30_000)
        with history.store.readings.importing(by="test", file="heat.csv", digest="") as batch:
            batch.add(series, Readings.of(times, np.arange(len(times)) / 8))
        for days in (2, 20):
            tracemalloc.start()
            readings.export_readings(Folder(tmp_path / str(days)), history, series, start, start + days * day)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]
    parts = [
        rows(tmp_path / "20/readings/heat" / f"2025-11{part}.csv") for part in ("", "-part-2", "-part-3")
    ]
    assert [len(part) for part in parts] == [25_000, 25_000, 7_600]
    assert [float(row["value"]) for part in parts for row in part] == [n / 8 for n in range(57_600)]
