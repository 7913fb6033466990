import pytest

from pressledger.service.plant.accuracy import allowed_error
from pressledger.service.plant.advice import advice
from pressledger.service.plant.load import load_plant

RECOVERY = '"0.5 %"                  # the rules'
THERMOMETER = 'accuracy = "0.75 %"'

# fmt: off
DOUBTS = [
    ("gravure", RECOVERY, '"2.1 %" #', "points.recovered_total.accuracy", "worse than ±2 %"),
    ("gravure", f"accuracy = {RECOVERY}", "#", "points.recovered_total.accuracy", "not stated"),
    ("gravure", "", "[presses.p3]", "presses.p3", "in no source"),
    ("gravure", '"uint32"', '"uint16"\nrollover = 20', "points.recovered_total.max_rate", "could wrap"),
    ("gravure", "", '[points.t]\nkind = "totalizer"\nunit = "L"\nmax_rate = "1 L/s"', "points.t",
     "no balance"),
    ("gravure", "", '[points.s]\nkind = "state"\ninvert = true', "points.s.invert", "does nothing"),
    ("tape", THERMOMETER, 'accuracy = "0.8 %"', "points.chamber.accuracy", "60.445(e)"),
    # 1500 °F is 815.6 °C, of which 0.75 % is 6.117 °C, or 11.01 °F.
    ("tape", THERMOMETER, 'accuracy = "11.1 degF"', "points.chamber.accuracy", "at 1500 degF is worse"),
    ("gravure", "# period = { days = 28", "period = { days = 30", "sources.gravure_voc.period.days", "28"),
    ("tape", 'hood = "hood_fan"', "", "presses.line1", "60.445(g)"),
    ("tape", "reduction = 94.0", "", "sources.line1.tests", "no current test gives reduction"),
    ("tape", "reduction = 94.0", "reduction = 0.94", "sources.line1.tests[1].reduction", "did you mean 94?"),
    ("tape", "", '[sources.q]\nrule = "qq"\npresses = ["line1"]', "sources.q.presses", "an oxidizer"),
    ("packaging", THERMOMETER, 'accuracy = "3.5 degC"', "points.bed_inlet.accuracy", "63.828(a)(4)"),
    ("packaging", 'station = "coater"', 'station = "coter"', "meters[1].station", "did you mean 'coater'?"),
    ("packaging", "[[presses.flexo.tests]]\ndate = 2025-03-10\ncapture = 100.0                     # F, in"
     " percent\nlimits", "#", "presses.flexo.tests", "no current test gives capture"),
]
# fmt: on


@pytest.mark.parametrize(("kind", "old", "new", "key", "words"), DOUBTS)
def test_a_doubt_is_a_warning_and_not_a_fault(edited, kind, old, new, key, words):
    [warning] = advice(load_plant(edited(kind, old, new)))
    assert warning.startswith(f"{key}: ")
    assert words in warning


@pytest.mark.parametrize(
    ("kind", "old", "new"), [("gravure", RECOVERY, '"2 %" #'), ("tape", THERMOMETER, 'accuracy = "11 degF"')]
)
def test_an_instrument_just_within_its_rule_passes(edited, kind, old, new):
    assert advice(load_plant(edited(kind, old, new))) == []


@pytest.mark.parametrize(
    ("kind", "point", "value", "error"),
    [
        ("tape", "chamber", 1472, 10.8),  # 0.75 % of 800 °C is 6 °C
        ("tape", "chamber", 212, 4.5),  # 2.5 °C
        ("packaging", "bed_inlet", 752, 7.2),  # 1 % of 400 °C
        ("packaging", "bed_inlet", 122, 1.8),  # 1 °C
        ("gravure", "recovered_total", 500, 10),
        ("gravure", "recovered_temp", 70, None),
    ],
)
def test_the_allowed_error_is_in_the_points_unit(edited, kind, point, value, error):
    assert allowed_error(load_plant(edited(kind)), point, value) == pytest.approx(error)


def test_under_both_rules_the_stricter_holds(edited):
    plant = load_plant(edited("tape", new='[sources.hap]\nrule = "kk-packaging"\npresses = ["line1"]'))
    assert [allowed_error(plant, "chamber", degf) for degf in (212, 1472)] == pytest.approx([1.8, 10.8])
