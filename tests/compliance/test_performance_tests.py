import tomllib

import pytest

from pressledger.service.compliance.performance_tests import recorded_tests
from support.works import Works

PLANT = """
[points.bed_in]
kind = "analog"
unit = "degF"
max_age = "2 h"
[points.bed_out]
kind = "analog"
unit = "degC"
max_age = "12 h"
[points.duct]
kind = "analog"
unit = "inH2O"
max_age = "12 h"
[points.running]
kind = "state"
[controls.catox]
type = "catalytic_oxidizer"
temperature = "bed_in"
bed_outlet = "bed_out"
[presses.line]
control = "catox"
running = "running"
[sources.tape]
rule = "rr"
presses = ["line"]
"""
HOURS = [("08", "09"), ("10", "11"), ("12", "14")]
RUNS = [part for start, end in HOURS for part in ("--run", f"2025-03-10T{start}:00/2025-03-10T{end}:00")]
STREAMS = ["--inlet", "30000@2000", "--outlet", "32000@30", "--fugitive", "10000@300"] * 3


@pytest.fixture
def works(tmp_path):
    works = Works(tmp_path, PLANT)
    inlet = {"08:00": 600, "08:15": 640, "09:00": 70, "10:00": 650, "12:00": 660}
    works.log("bed_in", [(f"2025-03-10T{time}", value) for time, value in inlet.items()])
    works.log("bed_out", [("2025-03-10T07:00", 400)])
    works.log("duct", [("2025-03-10T07:00", -0.011)])
    return works


def test_the_printed_toml_holds_the_time_weighted_baselines_and_the_efficiencies(works):
    capture = ["--press", "line", "--max", "duct", "--capture", 94.2, "--capture", 97.6, "--capture", 90.5]
    text = works.run("performance-test", "catox", *RUNS, *STREAMS, *capture)
    toml = text[text.index("[[controls") :]
    pasted = tomllib.loads(toml)
    [control], [press] = pasted["controls"]["catox"]["tests"], pasted["presses"]["line"]["tests"]
    # (630 + 650 + 2 × 660) / 4, and 400 °C is 752 °F.
    assert (control["temperature"], control["rise"], control["destruction"]) == ("650 degF", "102 degF", 98.4)
    assert (press["capture"], press["limits"]) == (90.23, {"duct": {"max": "-0.011 inH2O"}})
    assert pasted["sources"]["tape"]["tests"][0]["reduction"] == 93.71
    assert "29.952 kg/h" in text
    works.configure(PLANT + toml)
    works.run("check")


def test_existing_lines_take_their_share_of_the_outlet_flow(works):
    [test] = works.json("performance-test", "catox", *RUNS, *STREAMS, *["--existing", "10000@500"] * 3)
    assert test["reduction"] == pytest.approx(100 * (60e6 - 0.75 * 960_000) / 63e6)
    assert test["destruction"] == pytest.approx(100 * (1 - 960_000 / 65e6))


def test_it_is_kept_only_when_asked(works):
    works.run("performance-test", "catox", *RUNS)
    works.run("performance-test", "catox", *RUNS, *STREAMS, "--record")
    with works.history() as history:
        assert [test.destruction for test in recorded_tests(history.store)] == [pytest.approx(98.4)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (RUNS[:4], "three runs"),
        ([*RUNS[:4], "--run", "2025-03-10T12:00/2025-03-10T12:59"], "an hour or more"),
        ([*RUNS[:4], "--run", "2025-03-10T10:30/2025-03-10T12:00"], "overlap"),
        ([*RUNS[:4], "--run", "2025-03-10T13:00/2025-03-10T15:00"], "run 3: bed_in is known for only 50 %"),
        ([*RUNS, "--inlet", "1@1"], "--inlet: give it once for each --run"),
        ([*RUNS, *["--inlet", "5 kg@1", "--outlet", "1@1"] * 3], "dscm/h or scfm"),
    ],
)
def test_a_test_that_the_rule_would_not_take_is_refused(works, arguments, message):
    assert message in works.refusal("performance-test", "catox", *arguments)
