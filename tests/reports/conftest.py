"""A half-year, 2025-H2, in which the presses run from 06:00 to 16:00 every day: 184 days, 1,840 hours."""

import shutil
import subprocess
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from support.peers import need
from support.works import Works

ZONE = ZoneInfo("America/Chicago")
NOW = "2026-01-10T18:00"
MONTHS = [f"2025-{month:02}" for month in range(7, 13)]
USUAL = {"chamber": 1520, "duct": -0.010, "tape_bypass": 0, "coater_bypass": 0}
UPSETS = [
    ("chamber", "2025-06-30T15:00", "2025-06-30T16:00", 1100),
    ("chamber", "2025-07-15T10:00", "2025-07-15T11:00", 1100),
    ("chamber", "2025-09-09T09:00", "2025-09-09T13:00", 1100),
    ("chamber", "2025-10-21T10:00", "2025-10-21T10:30", 1100),
    ("duct", "2025-09-09T12:00", "2025-09-09T14:00", 0),
    ("chamber", "2025-08-05T08:00", "2025-08-05T12:00", "Bad"),
    ("chamber", "2025-11-01T14:00", "2025-11-02T08:00", "Bad"),  # the night that the clocks go back
    ("chamber", "2025-12-03T10:00", "2025-12-03T11:30", "Bad"),
    ("tape_bypass", "2025-10-07T10:00", "2025-10-07T11:30", 1),
    ("coater_bypass", "2025-11-12T09:00", "2025-11-12T09:30", 1),
    ("coater_bypass", "2025-11-13T15:30", "2025-11-13T17:00", "Bad"),
]
ENTRIES = [
    "cause rto --at 2025-06-30T15:30 --cause other_known",
    "cause rto --at 2025-07-15T10:30 --cause startup_shutdown",
    "cause rto --at 2025-09-09T10:00 --cause control_equipment --action relit",
    "cause rto --at 2025-10-21T10:10 --cause process",
    "cause pack --at 2025-09-09T13:00 --cause process",
    "downtime chamber --from 2025-08-05T08:00 --to 2025-08-05T12:00 --cause monitor_malfunction",
    "downtime chamber --from 2025-08-20T09:00 --to 2025-08-20T09:30 --cause calibration",
    "downtime chamber --from 2025-12-03T09:00 --to 2025-12-03T12:00 --cause other_malfunction",
    "malfunction rto --from 2025-09-09T09:00 --to 2025-09-09T13:00 --type flame-out"
    " --action relit --plan followed",
    "calibration chamber --date 2025-08-20 --reference 1500 --found 1504",
    "calibration duct --date 2025-05-02 --reference -0.01 --found -0.01",
    "inspection pack --date 2025-11-04",
]
MATERIALS = """
    material,voc,solids,hap:toluene
    adhesive,0.5,0.5,0
    hotmelt,0.05,0.95,0
    ink,0.6,0.4,0.5
"""


def _readings():
    yield "time,running," + ",".join(USUAL)
    at = datetime.fromisoformat("2025-06-29T00:00+00:00")
    while at.year < 2026 or at.day < 3:
        wall = at.astimezone(ZONE)
        now = f"{wall:%Y-%m-%dT%H:%M}"
        values = USUAL | {point: value for point, start, end, value in UPSETS if start <= now < end}
        yield ",".join(map(str, (wall.isoformat(), int(6 <= wall.hour < 16), *values.values())))
        at += timedelta(minutes=30)


@pytest.fixture(scope="session")
def half_year(tmp_path_factory):
    """Closed, with every cause given. Tests that change it take `copy`."""
    toml = Path(__file__).with_name("half_year.toml").read_text()
    works = Works(tmp_path_factory.mktemp("half_year"), toml, MATERIALS, now=NOW)
    works.load("readings", "\n".join(_readings()))
    works.use(
        *(f"{month}-10,adhesive,coating,1000,kg,tape" for month in MONTHS),
        *(f"{month}-10,ink,coating,1000,kg,pack" for month in MONTHS),
        *(
            f"{month}-10,{'adhesive' if month == '2025-11' else 'hotmelt'},coating,800,kg,label"
            for month in MONTHS
        ),
    )
    for entry in ENTRIES:
        works.enter(*entry.split())
    for month in MONTHS:
        works.run("close", month, "--by", "Zofia Wiśniewska")
    return works


@pytest.fixture
def copy(half_year, tmp_path):
    shutil.copytree(half_year.folder / "data", tmp_path / "copy" / "data")
    return Works(tmp_path / "copy", half_year.config.read_text(), now=NOW)


@pytest.fixture
def printed(tmp_path):
    """The words of a report's PDF, as another program reads them."""

    def read(works, *args):
        out = works.run("report", *args, "--out", tmp_path / "printed", "--replace")
        [file] = [line.removeprefix("Wrote ") for line in out.splitlines() if line.startswith("Wrote ")]
        text = subprocess.run([need("pdftotext"), "-raw", file, "-"], capture_output=True, check=True).stdout
        return " ".join(text.decode().split())

    return read
