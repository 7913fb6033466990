import re

import pytest

from support.works import Works, flags

MATERIALS = """
material,voc,water,hap:toluene,hap
ink_a,0.6,,0.3,
ink_b,0.75,,0.02,
at_limit,0.8,,0.04,
toluene,1,,1,
acetate,1,,0,
blend,1,,,0.5
"""
RECOVERY = '[controls.c]\ntype = "solvent_recovery"\n[presses.p1]\ncontrol = "c"\n'
OXIDIZER = """
[points.chamber]
kind = "analog"
unit = "degC"
[points.fan]
kind = "analog"
unit = "Hz"
[points.running]
kind = "state"
when_unknown = "stopped"
[points.valve]
kind = "state"
[controls.c]
type = "thermal_oxidizer"
temperature = "chamber"
tests = [{ date = 2024-01-01, temperature = "815 degC", destruction = 98 }]
[presses.p1]
control = "c"
running = "running"
tests = [{ date = 2024-01-01, capture = 97, limits = { fan = { min = "45 Hz" } } }]
"""
INKS = (
    "2025-11-03,ink_b,coating,5000,kg,p1",
    "2025-11-03,acetate,dilution,2500,kg,p1,,ink_b",
    "2025-11-03,ink_a,coating,9000,kg,p1",
    "2025-11-03,toluene,dilution,3600,kg,p1,,ink_a",
)


def plant(tmp_path, equipment, rule="kk-packaging", more=""):
    presses = "" if rule == "kk-area" else 'presses = ["p1"]'
    return Works(tmp_path, f'{equipment}\n[sources.s]\nrule = "{rule}"\n{presses}\n{more}', MATERIALS)


def print_with(works, mode="", chamber=820):
    """A tenth of ink A and its toluene is applied in `mode`."""
    works.use(
        *INKS,
        f"2025-11-03,ink_a,coating,1000,kg,p1,,,,{mode}",
        f"2025-11-03,toluene,dilution,400,kg,p1,,ink_a,,{mode}",
    )
    with works.history() as history:
        points = history.plant.points
    if points:
        for point, value in {"running": 1, "chamber": chamber, "fan": 50}.items():
            works.hold(point, "2025-11-03", "2025-11-03T10:00", value)
        works.log("running", [("2025-11-03T10:00", 0)])
    else:
        works.use("2025-11-03,toluene,recovered,14300,kg,,c")


def test_packaging_by_liquid_liquid_balance(tmp_path):
    works = plant(tmp_path, RECOVERY)
    print_with(works)
    balance = works.balance("2025-11", "--explain")
    expected = {"M": 21500, "Ms": 5250, "Happ": 7100, "HL": 0.330233, "Hs": 1.352381, "Ha": 1100, "H": 852}
    assert balance["figures"] == pytest.approx(expected | {"L": 0.162286, "S": 0.039628, "R": 88}, rel=1e-5)
    assert balance["options"] == [8, 9, 10]
    steps = {step["symbol"]: step["value"] for step in balance["working"]["steps"]}
    per_ink = [
        steps[name] for name in ("Cah[ink_a]", "Cas[ink_a on p1]", "Hs[ink_a]", "Cah[ink_b]", "Hs[ink_b]")
    ]
    assert per_ink == pytest.approx([0.5, 0.285714, 1.75, 0.0133333, 0.08], rel=1e-5)


@pytest.mark.parametrize(
    ("equipment", "mode", "emitted"),
    [(RECOVERY, "bypass", 1098.69), (OXIDIZER, "", 350.74), (OXIDIZER, "bypass", 1016.16)],
)
def test_equations_14_18_and_19(tmp_path, equipment, mode, emitted):
    works = plant(tmp_path, equipment)
    print_with(works, mode)
    assert works.balance()["figures"]["H"] == pytest.approx(emitted, abs=0.005)


def test_a_row_with_no_mode_is_split_by_the_time_open_or_unknown(tmp_path):
    works = plant(tmp_path, OXIDIZER + 'bypass = "valve"')
    print_with(works)
    works.hold("valve", "2025-11-03", "2025-11-03T08:00", 0)
    works.hold("valve", "2025-11-03T08:00", "2025-11-03T09:00", 1)
    works.log("valve", [("2025-11-03T09:00", None)])
    balance = works.balance()
    assert balance["figures"]["H"] == pytest.approx(7100 * (0.2 + 0.8 * (1 - 0.98 * 0.97)))
    assert ("estimated", "p1") in flags(balance)


@pytest.mark.parametrize(
    ("material", "capture", "status"),
    [
        ("ink_b", 97, "complies"),  # 2 % HAP as purchased needs no control
        ("ink_a", 97, "incomplete"),  # S = 0.3 × (1 − 0.98 × 0.97) = 0.015 rests on E and F
        ("ink_a", 50, "exceeds"),  # S = 0.153 and L = 0.38, even with no bypass
    ],
)
def test_no_running_time_to_split_by_undoes_only_a_pass_that_rests_on_it(tmp_path, material, capture, status):
    works = plant(tmp_path, OXIDIZER.replace("capture = 97", f"capture = {capture}") + 'bypass = "valve"')
    works.use(f"2025-11-03,{material},coating,1000,kg,p1")
    balance = works.balance()
    assert balance["status"] == status
    assert ("monitor_gap", "p1") in flags(balance)


def test_a_blind_monitor_undoes_a_pass_though_its_press_has_no_usage_on_record(tmp_path):
    second = """
    [points.dead_fan]
    kind = "analog"
    unit = "Hz"
    [presses.p2]
    control = "c"
    running = "running"
    tests = [{ date = 2024-01-01, capture = 97, limits = { dead_fan = { min = "45 Hz" } } }]
    [sources.s]
    rule = "kk-packaging"
    presses = ["p1", "p2"]
    """
    works = Works(tmp_path, OXIDIZER + second, MATERIALS)
    print_with(works)
    balance = works.balance()
    assert balance["status"] == "incomplete"
    assert ("monitor_gap", "p2") in flags(balance)


def test_no_control_removes_more_than_was_sent_to_it(tmp_path):
    works = plant(tmp_path, RECOVERY)
    works.use("2025-11-03,toluene,dilution,100,kg,p1", "2025-11-03,toluene,recovered,105,kg,,c")
    assert works.balance()["figures"]["H"] == 0


def test_at_the_limit_only_the_options_that_say_no_more_than_are_met(tmp_path):
    works = plant(tmp_path, "[presses.p1]")
    works.use("2025-11-03,at_limit,coating,1000,kg,p1")
    assert works.balance()["options"] == [1, 2, 3]


@pytest.mark.parametrize("rule", ["kk-packaging", "kk-publication"])
def test_a_failing_period_rules_out_the_oxidizer_until_it_is_excused(tmp_path, rule):
    works = plant(tmp_path, OXIDIZER, rule)
    print_with(works, chamber=814)
    assert works.balance()["status"] == "exceeds"
    cause = ("cause", "c", "--at", "2025-11-03T05:00", "--cause", "control_equipment")
    works.enter(*cause)
    assert works.balance()["status"] == "exceeds"
    works.enter(*cause, "--excused")
    assert works.balance()["status"] == "complies"
    [excursion] = works.json("excursions", "--from", "2025-11-01", "--to", "2025-12-01")
    assert (excursion["cause"], excursion["excused"], excursion["minutes"]) == (
        "control_equipment",
        True,
        600,
    )


def test_status_does_not_show_a_margin_that_an_excursion_has_ruled_out(tmp_path):
    works = plant(tmp_path, OXIDIZER)
    print_with(works, chamber=814)
    works.set_time("2025-11-04")
    assert re.search(r"Exceeds so far\. H is .* inside\. .* excursion rules out", works.run("status"))


def test_publication_by_equations_1_and_2(tmp_path):
    used = ("2025-11-03,toluene,dilution,400000,kg,p1", "2025-11-03,acetate,cleaning,100000,kg,p1")
    by_balance = plant(tmp_path / "a", RECOVERY, "kk-publication")
    by_balance.use(*used, "2025-11-03,toluene,recovered,455000,kg,,c")
    by_efficiency = plant(tmp_path / "b", OXIDIZER.replace("97", "93"), "kk-publication")
    by_efficiency.use(*used)
    assert [each.balance()["figures"]["Re"] for each in (by_balance, by_efficiency)] == pytest.approx(
        [92.8, 92.912]
    )


@pytest.mark.parametrize(("toluene", "status"), [(80, "complies"), (81, "exceeds")])
def test_publication_with_no_control(tmp_path, toluene, status):
    works = plant(tmp_path, "[presses.p1]", "kk-publication")
    works.use(
        f"2025-11-03,toluene,dilution,{toluene},kg,p1", f"2025-11-03,acetate,dilution,{1000 - toluene},kg,p1"
    )
    assert works.balance()["status"] == status


def test_low_use_ends_with_the_first_month_over_both_amounts(tmp_path):
    works = plant(tmp_path, "[presses.p1]", more="low_use = true")
    amounts = {"08": ("toluene", 500), "09": ("ink_a", 1300), "10": ("toluene", 501), "11": ("toluene", 1)}
    works.use(*(f"2025-{month}-03,{name},coating,{kg},kg,p1" for month, (name, kg) in amounts.items()))
    assert [works.balance(f"2025-{month}")["status"] for month in amounts] == [
        "exempt",
        "exempt",
        "exceeds",
        "exceeds",
    ]


def test_unnamed_hap_counts_toward_the_largest_and_reaching_the_threshold_is_final(tmp_path):
    works = plant(tmp_path, "[presses.p1]", "kk-area", "since = 2023-01-01")
    works.use("2023-01-03,toluene,cleaning,9000,kg,p1", "2023-02-03,blend,other,200,kg")
    statuses = [works.balance(month)["status"] for month in ("2023-01", "2023-02", "2025-11")]
    assert statuses == ["complies", "exceeds", "exceeds"]


def test_a_press_is_excluded_only_while_printing_never_passes_five_percent(tmp_path):
    works = plant(tmp_path, "[presses.p1.stations.laminator]\nprinting = false", "kk-excluded")
    printed = {"09": 50, "10": 51, "11": 0}
    for month, kg in printed.items():
        works.use(
            f"2025-{month}-03,ink_a,coating,{kg},kg,p1",
            f"2025-{month}-03,ink_b,coating,{1000 - kg},kg,p1,,,laminator",
        )
    balances = [works.balance(f"2025-{month}") for month in printed]
    assert [(each["figures"]["Pp"], each["status"]) for each in balances] == [
        (5, "complies"),
        (5.1, "exceeds"),
        (0, "exceeds"),
    ]


def test_a_35_day_month_is_named_by_its_first_day(tmp_path):
    works = plant(tmp_path, "[presses.p1]", more="period = { days = 35, from = 2025-01-06 }")
    balance = works.balance("2025-11-20")
    assert (balance["period"], balance["end"][:10]) == ("2025-11-17", "2025-12-22")
