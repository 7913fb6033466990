import pytest

from support.clock import at
from support.works import Works, flags

PLANT = """
[points.thinner]
kind = "totalizer"
unit = "L"
max_rate = "2 L/min"
max_age = "25 h"
accuracy = "1 %"
[points.back]
kind = "totalizer"
unit = "kg"
max_rate = "2 kg/min"
max_age = "25 h"
accuracy = "2 %"
[points.warmth]
kind = "analog"
unit = "degF"
max_age = "25 h"
[controls.sru]
type = "solvent_recovery"
[presses.p1]
control = "sru"
[sources.gravure]
rule = "qq"
presses = ["p1"]
[[meters]]
point = "thinner"
material = "toluene"
use = "dilution"
press = "p1"
"""
RECOVERED = '[[meters]]\npoint = "back"\nmaterial = "toluene"\nuse = "recovered"\ncontrol = "sru"\n'
MATERIALS = "material,voc,density,density_at,expansion\ntoluene,1,0.8 kg/L,20 degC,0.001"
DAY = 86_400_000


def daily(works, point, values, first="2025-11-01"):
    works.log(point, [(at(first) + n * DAY, value) for n, value in enumerate(values)])


def test_each_increment_takes_the_mean_temperature_over_it(tmp_path):
    works = Works(tmp_path, PLANT + 'temperature = "warmth"', MATERIALS)
    daily(works, "thinner", [0, 100, *[400] * 28, 450])
    works.log(
        "warmth", [("2025-11-01", 68), ("2025-11-02", 68), ("2025-11-02T12:00", 104), ("2025-11-03", None)]
    )
    balance = works.balance()
    assert balance["figures"]["Mt"] == pytest.approx(0.8 * (100 + 300 * 0.99 + 50))
    assert ("assumed_density", "toluene") in flags(balance)


def test_a_long_record_is_weighed_increment_by_increment(tmp_path):
    """Each minute passes 1 L at 20 °C or 0.5 L at 40 °C, so the plain mean of 30 °C is wrong."""
    works = Works(tmp_path, PLANT + 'temperature = "warmth"', MATERIALS)
    minutes = range(30 * 1440 + 1)
    works.log("thinner", [(at("2025-11-01") + n * 60_000, n // 2 * 1.5 + n % 2) for n in minutes])
    works.log("warmth", [(at("2025-11-01") + n * 60_000, 104 if n % 2 else 68) for n in minutes])
    assert works.balance()["figures"]["Mt"] == pytest.approx(720 * 30 * 0.8 * (1 + 0.5 * 0.98), rel=1e-10)


def test_a_compensated_meter_is_not_corrected_twice(tmp_path):
    works = Works(tmp_path, PLANT + 'compensated_to = "15 degC"', MATERIALS)
    daily(works, "thinner", range(0, 3100, 100))
    balance = works.balance()
    assert balance["figures"]["Mt"] == pytest.approx(3000 * 0.8 * 1.005)
    assert flags(balance) == {("no_recovery", "sru")}


def test_a_gap_across_the_edge_is_shared_evenly_and_shown(tmp_path):
    works = Works(tmp_path, PLANT, MATERIALS)
    works.log("thinner", [("2025-11-01", 0), ("2025-11-28", 1000), ("2025-12-02", 1400)])
    balance = works.balance("2025-11", "--explain")
    [meter] = balance["working"]["meters"]
    assert (meter["opening"], meter["closing"], meter["used"]) == (0, 1300, 1300)
    assert [reading["value"] for reading in meter["around_end"]] == [1000, 1400]
    assert ("estimated", "thinner") in flags(balance)


@pytest.mark.parametrize(
    ("since", "status"), [("", "incomplete"), ("2025-11-05", "incomplete"), ("2025-11-10", "exceeds")]
)
def test_from_bounds_what_is_expected_of_a_new_meter(tmp_path, since, status):
    works = Works(tmp_path, PLANT + (since and f"from = {since}"), MATERIALS)
    daily(works, "thinner", range(25), first="2025-11-10T09:00")
    assert works.balance()["status"] == status


@pytest.mark.parametrize(
    ("since", "status", "codes"),
    [
        ("2025-11-10", "exceeds", {"estimated"}),
        ("2025-11-10T01:00:00", "incomplete", {"meter_gap"}),
        ("2025-11-10T08:50:00", "exceeds", set()),
    ],
)
def test_hours_unread_after_from_are_never_passed_over_in_silence(tmp_path, since, status, codes):
    works = Works(tmp_path, PLANT.replace("25 h", "15 min") + f"from = {since}", MATERIALS)
    works.log("thinner", [("2025-11-10T09:00", 0), ("2025-12-01", 500)])
    balance = works.balance()
    assert (balance["status"], balance["figures"]["Mt"]) == (status, pytest.approx(500 * 0.8))
    assert {code for code, subject in flags(balance) if subject == "thinner"} == codes


def test_a_change_of_assignment_does_not_excuse_an_unread_edge(tmp_path):
    again = PLANT[PLANT.index("[[meters]]") :]
    works = Works(tmp_path, f"{PLANT}until = 2025-12-01\n{again}from = 2025-12-01", MATERIALS)
    works.log("thinner", [("2025-11-01", 0), ("2025-11-30T06:00", 500)])
    assert ("meter_gap", "thinner") in flags(works.balance())
    works.log("thinner", [("2025-12-01T18:00", 600)])
    assert works.balance()["figures"]["Mt"] == pytest.approx((500 + 100 / 2) * 0.8)


def test_jitter_that_lasts_across_the_edge_is_not_counted_twice(tmp_path):
    works = Works(tmp_path, PLANT, MATERIALS)
    daily(works, "thinner", [0, 100, *[99] * 35, 150], first="2025-10-02")
    daily(works, "thinner", [150], first="2025-12-01")
    assert works.balance()["figures"]["Mt"] == pytest.approx(50 * 0.8)


def test_a_reset_is_incomplete_until_its_readings_are_entered(tmp_path):
    works = Works(tmp_path, PLANT, MATERIALS)
    daily(works, "thinner", [*range(50_000, 51_000, 100), *range(30, 2130, 100)])
    before = works.balance()
    assert (before["status"], before["figures"]["Mt"]) == ("incomplete", pytest.approx(2900 * 0.8))

    change = ("meter-change", "thinner", "--at", "2025-11-11T08:00", "--new", 0)
    assert "read 50,900 L" in works.refusal("enter", *change, "--old", 5097, "--why", "a slip")
    works.enter(*change, "--old", 50_970)
    after = works.balance()
    assert (after["status"], after["figures"]["Mt"]) == ("exceeds", pytest.approx(3000 * 0.8))


def test_the_working_shows_each_skipped_glitch(tmp_path):
    works = Works(tmp_path, PLANT, MATERIALS)
    daily(works, "thinner", [9000, 9100, 0, *[9300] * 28])
    assert "a glitch: 1 reading skipped" in works.run("balance", "2025-11", "--explain")


@pytest.mark.parametrize(("kg_a_day", "inside"), [(68, True), (72, False)])
def test_the_band_takes_every_meter_at_its_worst(tmp_path, kg_a_day, inside):
    works = Works(tmp_path, PLANT + RECOVERED, MATERIALS)
    daily(works, "thinner", range(0, 3100, 100))
    daily(works, "back", range(0, 31 * kg_a_day, kg_a_day))
    band, share = works.balance()["band"], kg_a_day / 80
    assert (band["low"], band["high"]) == pytest.approx(
        (100 - 100 * share * 1.02 / 0.99, 100 - 100 * share * 0.98 / 1.01)
    )
    assert band["limit_inside"] == inside
    assert ("The limit lies inside" in works.run("balance", "2025-11")) == inside
