import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pressledger.drivers import Quality
from pressledger.service.rules.operating import operation
from pressledger.service.rules.readings import Readings
from pressledger.service.rules.signals import Signal
from pressledger.service.rules.spans import Spans

pairs = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6)


def instants(spans):
    return {at for start, end in spans for at in range(start, end)}


@given(pairs, pairs)
def test_spans_behave_as_sets_of_instants(these, those):
    a, b = Spans.from_pairs(these), Spans.from_pairs(those)
    assert instants(a | b) == instants(these) | instants(those)
    assert instants(a & b) == instants(these) & instants(those)
    assert instants(a - b) == instants(these) - instants(those)
    assert set(np.flatnonzero(a.contains(np.arange(45)))) == instants(these)


def test_a_reading_stands_until_the_next_for_at_most_max_age():
    readings = Readings.of([0, 10, 100, 105], [1, 2, 3, 4], [0, 0, 0, Quality.SENSOR_FAULT])
    assert list(Signal.from_readings(readings, 30).known) == [(0, 40), (100, 105)]


def test_a_minute_is_the_time_weighted_mean_of_its_known_part():
    signal = Signal.from_readings(Readings.of([0, 10_000], [100, 200]), 20_000)
    first, second = signal.minute_means(np.array([0, 60_000]))
    assert first == pytest.approx((100 * 10 + 200 * 20) / 30)
    assert np.isnan(second)


def test_an_import_fills_a_gap_of_failed_polls():
    failed = Readings.of(range(0, 100, 5), np.nan, Quality.NO_RESPONSE)
    recorder = Readings.of([12, 42], [7, 8], imported=True)
    assert list(Signal.from_readings(Readings.merge([failed, recorder]), 30).known) == [(12, 72)]


def test_a_reading_on_a_doubtful_clock_ends_no_other():
    readings = Readings.of([0, 5, 10], [1, 99, 1], [0, Quality.DOUBTFUL_CLOCK, 0])
    assert list(Signal.from_readings(readings, 10).known) == [(0, 20)]


def ran(states, **options):
    signal = Signal.from_readings(Readings.of(list(states), list(states.values())), 10)
    settings = {"ran_before": None, "silence_is_stop": False, "stops": Spans.of()} | options
    result = operation(signal, Spans.of(0, 100), **settings)
    return list(result.runs), list(result.may_run)


def test_a_press_last_seen_running_still_runs_and_one_last_seen_stopped_may():
    assert ran({0: 1, 50: 0}) == ([(0, 50)], [(60, 100)])


def test_silence_is_a_stop_only_after_a_stop():
    assert ran({0: 1, 50: 0}, silence_is_stop=True) == ([(0, 50)], [])


def test_an_operators_stop_overrules_silence_but_no_reading():
    assert ran({0: 1, 50: 0}, stops=Spans.of(5, 80)) == ([(0, 10)], [(80, 100)])
