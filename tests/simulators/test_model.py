import csv
import io
import math
import tomllib

import numpy as np
import pytest

from pressledger.simulators.cycle import DAY, HOUR, MINUTE
from pressledger.simulators.devices import DEVICE_OF, DEVICES
from pressledger.simulators.faults import Fault
from pressledger.simulators.files import materials_csv, plant_toml
from pressledger.simulators.history import History
from pressledger.simulators.model import Model, burner_fault_breaking
from support.clock import at

NOVEMBER, DECEMBER = at("2025-11-01T00:00-05:00"), at("2025-12-01T00:00-06:00")
SUNDAY = at("2025-11-09T12:00-06:00")
CONFIG = tomllib.loads(plant_toml(dict.fromkeys(DEVICES, 1)))
MATERIALS = {row["material"]: row for row in csv.DictReader(io.StringIO(materials_csv()))}


def nonstop(*faults):
    return Model(faults=[Fault("overtime"), *faults])


def increments(history, point):
    return np.diff(history.values[point]) % CONFIG["points"][point].get("rollover", 6553.6)


def kg_by_the_files(history, meter):
    """What someone would work out from the readings, plant.toml and materials.csv alone."""
    amounts = increments(history, meter["point"])
    if CONFIG["points"][meter["point"]]["unit"] == "kg":
        return amounts.sum()
    material = MATERIALS[meter["material"]]
    degf = history.values[meter["temperature"]][:-1] if "temperature" in meter else 60
    swelling = float(material["expansion"]) * ((degf - 32) / 1.8 - 20)
    return (amounts * 3.785411784 * float(material["density"].split()[0]) * (1 - swelling)).sum()


@pytest.mark.parametrize("faults", [[], [Fault("overtime", "p2", SUNDAY, SUNDAY + 3 * DAY)]])
def test_the_truth_is_what_the_readings_and_the_files_add_up_to(faults):
    model = Model(7, faults)
    history = History.of(model, NOVEMBER, DECEMBER + 1)
    truth = model.truth(NOVEMBER, DECEMBER)
    kg = {meter["point"]: kg_by_the_files(history, meter) for meter in CONFIG["meters"]}
    ink_voc = 0.62 * kg["p1_ink"] + 0.58 * kg["p2_ink"]
    solvent = kg["p1_toluene"] + kg["p2_toluene"] + kg["p1_wash"]

    assert truth.kg == pytest.approx(kg, rel=2e-5)
    assert (truth.ink_voc_kg, truth.solvent_kg) == pytest.approx((ink_voc, solvent), rel=1e-5)
    assert truth.hap_kg == pytest.approx(0.08 * kg["p1_ink"] + 0.06 * kg["p2_ink"] + solvent, rel=1e-5)
    assert truth.emitted_percent == pytest.approx(100 * (1 - kg["recovered"] / (ink_voc + solvent)), abs=1e-3)
    for press, minutes in truth.running_minutes.items():
        assert minutes == history.values[f"{press}_running"][:-1].sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_gravure_presses_comply_with_both_of_their_rules(seed):
    truth = Model(seed).truth(NOVEMBER, DECEMBER)
    assert 13 < truth.emitted_percent < 14
    assert truth.hap_kg * (1 - truth.recovered_kg / truth.voc_kg) < 0.08 * truth.voc_kg


def test_no_meter_outruns_its_max_rate_and_the_small_counters_wrap():
    history = History.of(nonstop(), NOVEMBER, NOVEMBER + 91 * DAY)
    for meter in CONFIG["meters"]:
        point = meter["point"]
        assert increments(history, point).max() < float(CONFIG["points"][point]["max_rate"].split()[0])
    for point in ("p1_wash", "p2_toluene"):
        assert (np.diff(history.values[point]) < 0).sum() >= 3


def test_history_and_single_instants_agree_whatever_was_asked_before():
    history = History.of(Model(3), SUNDAY, SUNDAY + 2 * DAY, step=5 * HOUR + 1)
    fresh = Model(3)
    assert history.values.keys() == CONFIG["points"].keys()
    for point, values in history.values.items():
        assert [fresh.value(point, int(time)) for time in history.times[::-1]] == list(values[::-1])


def test_another_seed_is_another_plant():
    assert Model(1).truth(NOVEMBER, DECEMBER).voc_kg != Model(2).truth(NOVEMBER, DECEMBER).voc_kg


def test_on_a_sunday_nothing_runs_and_the_oxidizer_is_on_standby():
    model = Model()
    truth = model.truth(SUNDAY, SUNDAY + HOUR)
    assert set(truth.kg.values()) == {0}
    assert truth.emitted_percent is None
    assert model.value("chamber", SUNDAY) == pytest.approx(400, abs=1)


def test_overtime_starts_everything_without_a_step_in_any_total():
    usual, busy = Model(), Model(faults=[Fault("overtime", start=SUNDAY)])
    assert set(busy.truth(SUNDAY, SUNDAY + HOUR).running_minutes.values()) == {60}
    assert busy.value("chamber", SUNDAY) == pytest.approx(1520, abs=1)
    assert busy.value("tape_duct", SUNDAY) < -0.007
    for meter in CONFIG["meters"]:
        assert busy.value(meter["point"], SUNDAY) == usual.value(meter["point"], SUNDAY)


def test_a_sound_plant_is_inside_its_limits_whenever_it_runs():
    values = History.of(Model(), NOVEMBER, DECEMBER).values
    for press in ("tape", "pack"):
        running = values[f"{press}_running"] == 1
        assert values["chamber"][running].min() > 1519
        assert values[f"{press}_duct"][running].max() < -0.007


def test_cold_and_bypass_minutes_count_running_time_only_and_overlaps_once():
    model = Model(
        faults=[
            Fault("overtime", "tape", SUNDAY, SUNDAY + 60 * MINUTE),
            Fault("burner", "rto", SUNDAY + 20 * MINUTE, SUNDAY + 40 * MINUTE),
            Fault("burner", "rto", SUNDAY + 30 * MINUTE, SUNDAY + 90 * MINUTE),
            Fault("bypass", None, SUNDAY - 10 * MINUTE, SUNDAY + 5 * MINUTE),
        ]
    )
    truth = model.truth(SUNDAY - HOUR, SUNDAY + 2 * HOUR)
    assert truth.cold_minutes == {"tape": 40, "pack": 0}
    assert truth.bypass_minutes == {"tape": 5, "pack": 0}


@pytest.mark.parametrize("limit", [1450, 1500])
def test_a_burner_fault_can_be_dated_so_that_the_average_breaks_as_this_minute_ends(limit):
    model = nonstop(burner_fault_breaking(limit, SUNDAY + 25_000))
    chamber = History.of(model, SUNDAY - 180 * MINUTE, SUNDAY + MINUTE).values["chamber"]
    assert chamber[:-1].mean() > limit > chamber[1:].mean()


def minutes_of(point, *faults):
    return History.of(nonstop(*faults), SUNDAY, SUNDAY + 6 * MINUTE).values[point]


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("reset", lambda a, b, c, d, e, f: [a, b, 0, d - c, e - c, f - c]),
        ("jump", lambda a, b, c, d, e, f: [a, b, c + 1000, d + 1000, e + 1000, f + 1000]),
        ("glitch", lambda a, b, c, d, e, f: [a, b, 0, 0, e, f]),
        ("stuck", lambda a, b, c, d, e, f: [a, b, c, c, c, c + f - e]),
    ],
)
def test_a_meter_fault_changes_the_register_but_not_the_truth(kind, expected):
    fault = Fault(kind, "p1_ink", SUNDAY + 2 * MINUTE, SUNDAY + 4 * MINUTE)
    assert list(minutes_of("p1_ink", fault)) == pytest.approx(expected(*minutes_of("p1_ink")), abs=0.002)
    assert nonstop(fault).truth(NOVEMBER, DECEMBER) == nonstop().truth(NOVEMBER, DECEMBER)


def test_history_has_no_value_from_a_broken_sensor_or_a_dead_device():
    model = Model(faults=[Fault("broken", "chamber"), Fault("down", "recovery_meter", start=SUNDAY + MINUTE)])
    text = io.StringIO()
    History.of(model, SUNDAY, SUNDAY + 2 * MINUTE).write_csv(text)
    first, second = csv.DictReader(io.StringIO(text.getvalue()))

    assert at(second["time"]) == SUNDAY + MINUTE
    assert [point for point in DEVICE_OF if first[point] == "NaN"] == ["chamber"]
    assert {point for point in DEVICE_OF if second[point] == "NaN"} == {
        "chamber",
        "recovered",
        "recovered_temp",
    }
    assert float(first["recovered"]) == model.value("recovered", SUNDAY)


def test_clearing_ends_what_is_named_from_then_on_and_leaves_overtime():
    model = nonstop(Fault("bypass"), Fault("broken", "chamber"))
    model.faults.clear(SUNDAY, "bypass", "tape")
    assert [model.value("tape_bypass", time) for time in (SUNDAY - 1, SUNDAY)] == [1, 0]
    assert model.value("pack_bypass", SUNDAY) == 1
    assert math.isnan(model.value("chamber", SUNDAY))

    model.faults.clear(SUNDAY)
    assert model.value("pack_bypass", SUNDAY) == 0
    assert model.value("chamber", SUNDAY) > 1519
