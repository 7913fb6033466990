import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pressledger.drivers import DeviceError, Quality, Reading
from pressledger.service.acquisition.interpreter import Interpreter
from support.scripted import ANALOG, STATE, plant_with

NOW = 1_800_000_000_000


def logged(points, readings):
    """(point, milliseconds ago, value, quality), in the order of logging."""
    return [
        (series.point, NOW - poll.time, None if math.isnan(value) else value, Quality(quality))
        for poll in Interpreter(plant_with(points), points).polls(readings, NOW)
        for series, value, quality in zip(
            poll.layout, poll.values, poll.quality or bytes(len(poll.layout)), strict=True
        )
    ]


@pytest.mark.parametrize("source_time", [None, 1_800_000_000.0], ids=["plain", "with a source time"])
@pytest.mark.parametrize(
    ("point", "raw", "value", "quality"),
    [
        (ANALOG, 1512.5, 1512.5, Quality.GOOD),
        (ANALOG | {"scale": 0.1}, 15123, 1512.3, Quality.GOOD),
        (ANALOG | {"scale": 0.1, "offset": -273.15}, 2934, 20.25, Quality.GOOD),
        (ANALOG | {"scale": -2.5, "offset": 1}, 4, -9, Quality.GOOD),
        (ANALOG | {"scale": 2**-70}, 2**72, 4, Quality.GOOD),
        (ANALOG | {"scale": 0.1, "valid": [0, 1512.3]}, 15123, 1512.3, Quality.GOOD),
        (ANALOG | {"scale": 0.1, "valid": [0, 2200]}, 32767, 3276.7, Quality.OUT_OF_RANGE),
        (ANALOG, math.nan, None, Quality.NOT_A_NUMBER),
        (ANALOG, math.inf, math.inf, Quality.NOT_A_NUMBER),
        (ANALOG, None, None, Quality.NOT_A_NUMBER),
        (ANALOG | {"scale": 1e300}, 1e300, math.inf, Quality.NOT_A_NUMBER),
        (ANALOG, "1512", None, Quality.NO_RESPONSE),
        (ANALOG, 10**400, None, Quality.NO_RESPONSE),
        (STATE, True, 1, Quality.GOOD),
        (STATE, 8, 1, Quality.GOOD),
        (STATE, 0, 0, Quality.GOOD),
        (STATE | {"invert": True}, 8, 0, Quality.GOOD),
        (STATE | {"above": 50}, 50, 0, Quality.GOOD),
        (STATE | {"above": 50, "scale": 0.1}, 501, 1, Quality.GOOD),
        (STATE | {"above": 0, "invert": True}, -1, 1, Quality.GOOD),
        (STATE | {"above": 50, "invert": True}, math.nan, None, Quality.NOT_A_NUMBER),
        (STATE | {"above": 50, "valid": [0, 900]}, 65535, 65535, Quality.OUT_OF_RANGE),
    ],
)
def test_a_raw_number_becomes_the_points_value(point, raw, value, quality, source_time):
    assert logged({"p": point}, [Reading("p", raw, source_time=source_time)]) == [("p", 0, value, quality)]


@given(st.integers(-(2**32), 2**32), st.sampled_from(["0.1", "0.01", "0.001", "0.3", "1.8", "0.0625"]))
def test_a_scaled_count_is_the_decimal_on_the_display(raw, scale):
    [(_, _, value, _)] = logged({"p": ANALOG | {"scale": float(scale), "offset": 0.7}}, [Reading("p", raw)])
    assert Decimal(repr(value)) == raw * Decimal(scale) + Decimal("0.7")


def test_a_bad_reading_keeps_its_value_code_and_source_time():
    interpreter = Interpreter(plant_with({"a": ANALOG, "b": ANALOG | {"scale": 0.1}}), ["a", "b"])
    faulty = Reading("b", 70, Quality.SENSOR_FAULT, 0x808C0000, source_time=1_799_999_999.5)
    [poll] = interpreter.polls([faulty, Reading("a", 3, source_time=math.nan)], NOW)
    assert list(poll.values) == [3, 7]
    assert list(poll.quality) == [Quality.GOOD, Quality.SENSOR_FAULT]
    assert list(poll.codes) == [0, 0x808C0000]
    assert list(poll.source_times) == [0, NOW - 500]


def test_values_go_by_name_in_whatever_order_they_come():
    assert logged({"a": ANALOG, "b": ANALOG}, [Reading("b", 2), Reading("a", 1)]) == [
        ("a", 0, 1, Quality.GOOD),
        ("b", 0, 2, Quality.GOOD),
    ]


@pytest.mark.parametrize(
    "nonsense",
    [
        None,
        Reading("stranger", 2),
        Reading(["b"], 2),
        Reading("b", [2]),
        Reading("b", 2, quality=77),
        Reading("b", 2, quality=None),
        Reading("b", 2, code="E5"),
        Reading("b", 2, age=-5),
        Reading("b", 2, age=math.nan),
    ],
)
def test_a_point_that_is_left_out_or_makes_no_sense_is_bad_alone(nonsense):
    assert logged({"a": ANALOG, "b": ANALOG}, [Reading("a", 1), nonsense]) == [
        ("a", 0, 1, Quality.GOOD),
        ("b", 0, None, Quality.NO_RESPONSE),
    ]


@pytest.mark.parametrize("answer", [None, [], 7, "a", {"a": 1}, [1.5]])
def test_an_answer_with_no_readings_is_a_fault_of_the_device(answer):
    with pytest.raises(DeviceError, match="no reading"):
        logged({"a": ANALOG}, answer)


def test_changes_between_two_polls_are_logged_at_their_own_times():
    readings = [
        Reading("valve", 1, age=3.2),
        Reading("valve", 0, age=1.1),
        Reading("valve", 0),
        Reading("a", 5),
    ]
    assert [row[:3] for row in logged({"a": ANALOG, "valve": STATE}, readings)] == [
        ("valve", 3200, 1),
        ("valve", 1100, 0),
        ("a", 0, 5),
        ("valve", 0, 0),
    ]


def test_an_old_value_is_not_passed_off_as_a_new_one():
    rows = logged({"a": ANALOG, "b": ANALOG}, [Reading("a", 5), Reading("b", 6, age=90)])
    assert [row[:3] for row in rows] == [("b", 90_000, 6), ("a", 0, 5)]
