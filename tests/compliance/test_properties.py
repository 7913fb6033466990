"""Seeded plants with rough data: however the same readings reach the record, the answers are the same."""

import random

import pytest

from pressledger.service.compliance.monitoring import track
from pressledger.service.rules.monitors import all_monitors
from pressledger.service.times import HOUR, MINUTE, SECOND, iso
from support.clock import at
from support.works import Works

PLANT = """
[site]
id = "works"
name = "Works"
timezone = "Asia/Kolkata"
[points]
bed_in = { kind = "analog", unit = "degC", max_age = "1 min" }
bed_out = { kind = "analog", unit = "degC", max_age = "1 min" }
running = { kind = "state", max_age = "1 min" }
valve = { kind = "state", max_age = "1 min" }
glue = { kind = "totalizer", unit = "kg", max_rate = "3 kg/min", rollover = 1000, max_age = "1 min" }
thinner = { kind = "totalizer", unit = "L", max_rate = "3 L/min", rollover = 1000, max_age = "1 min" }
[controls.catox]
type = "catalytic_oxidizer"
temperature = "bed_in"
bed_outlet = "bed_out"
tests = [{ date = 2024-01-01, temperature = "368 degC", rise = "75 degC" }]
[presses.line]
control = "catox"
running = "running"
bypass = "valve"
[[meters]]
point = "glue"
material = "glue"
use = "coating"
press = "line"
[[meters]]
point = "thinner"
material = "toluene"
use = "dilution"
press = "line"
temperature = "bed_in"
[sources]
rolling = { rule = "rr", presses = ["line"] }
hourly = { rule = "rr", presses = ["line"], averaging = "hourly" }
block = { rule = "rr", presses = ["line"], averaging = "block" }
"""
MATERIALS = "material,voc,density,density_at,expansion\nglue,0.5,,,\ntoluene,1,0.8 kg/L,20 degC,0.0001"
START, END = at("2025-10-31T06:00"), at("2025-11-01T12:00")
SEEDS = range(3)


def rough_readings(seed):
    """Each point's readings, about 20 s apart, and what truly passed through each meter."""
    rng = random.Random(seed)
    readings = {point: [] for point in ("bed_in", "bed_out", "running", "valve", "glue", "thinner")}
    running, valve, level, silent_until, tenths = 1, 0, 345, 0, {"glue": 0, "thinner": 0}
    times = range(START, END, 20 * SECOND)
    for time in times:
        edge = min(time - START, END - time) < HOUR
        running ^= rng.random() < (0.001 if running else 0.004)
        valve ^= rng.random() < (0.02 if valve else 0.0005)
        level = rng.choice([330, 350, 355]) if rng.random() < 0.003 else level
        if rng.random() < 0.0005 and not edge:
            silent_until = time + rng.randrange(40 * MINUTE)
        values = {"running": running, "valve": valve}
        values |= {
            "bed_in": level + rng.randrange(-20, 20) / 10,
            "bed_out": 410 + rng.randrange(-20, 20) / 10,
        }
        for meter in tenths:
            tenths[meter] += running * rng.randrange(8) * (time > START)
            values[meter] = (
                99_999 if rng.random() < 0.0005 and not edge else (9000 + tenths[meter]) % 10_000 / 10
            )
        if time >= silent_until:
            for point, value in values.items():
                readings[point].append((time + rng.randrange(500), value))
    return readings, {meter: total / 10 for meter, total in tenths.items()}


def polled(folder, readings):
    works = Works(folder, PLANT, MATERIALS, now="2025-11-01T12:00")
    for point, its in readings.items():
        works.log(point, its)
    return works


def imported(folder, *parts):
    works = Works(folder, PLANT, MATERIALS, now="2025-11-01T12:00")
    with works.history() as history:
        zone = history.plant.zone
    for rows in parts:
        works.load(
            "readings", "time,point,value\n" + "\n".join(f"{iso(t, zone)},{p},{v}" for t, p, v in rows)
        )
    return works


def answers(works):
    """Every number and word that the commands print, as one flat list."""

    def flat(value):
        if isinstance(value, dict | list):
            return [
                leaf for item in (value.values() if isinstance(value, dict) else value) for leaf in flat(item)
            ]
        return [value]

    excursions = works.json("excursions", "--from", "2025-10-01", "--to", "2025-12-01")
    assert excursions, "the seed should give something to agree on"
    return flat(
        [excursions, *(works.json("balance", month, "--explain") for month in ("2025-10", "2025-11"))]
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_polled_sealed_imported_split_and_reordered_readings_all_agree(tmp_path, seed):
    readings, _ = rough_readings(seed)
    live = polled(tmp_path / "live", readings)
    expected = [pytest.approx(leaf, rel=1e-9) if isinstance(leaf, float) else leaf for leaf in answers(live)]
    with live.history() as history:
        history.store.seal(END)
        assert (
            len(history.store.readings.outlines(history.plant.series("bed_in"), START, END, minutes=True))
            > 20
        )
    assert answers(live) == expected

    rows = [(time, point, value) for point, its in readings.items() for time, value in its]
    assert answers(imported(tmp_path / "whole", rows)) == expected
    random.Random(seed).shuffle(rows)
    assert answers(imported(tmp_path / "split", rows[:9000], rows[9000:])) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_periods_add_up_to_what_truly_passed(tmp_path, seed):
    readings, truth = rough_readings(seed)
    works = polled(tmp_path, readings)
    months = [works.balance(month, "--source", "rolling", "--explain") for month in ("2025-10", "2025-11")]
    for meter, passed in truth.items():
        used = [
            each["used"] for month in months for each in month["working"]["meters"] if each["point"] == meter
        ]
        assert min(used) > 0
        assert sum(used) == pytest.approx(passed)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_excursion_is_the_same_from_whichever_minute_it_is_asked_for(tmp_path, seed):
    """So a restart, which begins by asking about the present, changes no average."""
    works = polled(tmp_path, rough_readings(seed)[0])
    with works.history() as history:
        for monitor in all_monitors(history.plant):
            for whole in track(history, monitor, START, END).excursions(START, END):
                for edge in (whole.start.timestamp() * 1000, whole.end.timestamp() * 1000 - 1):
                    moment = int(edge)
                    assert track(history, monitor, moment, moment + 1).excursions(moment, moment + 1) == [
                        whole
                    ]
