import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pressledger.service.rules.totalizers import Change, Register, count
from pressledger.service.times import MINUTE


def counted(values, *, rate=1.0, rollover=None, every=10, changes=()):
    """Readings `every` minutes apart, of a meter that can pass `rate` a minute."""
    times = np.arange(len(values), dtype=np.int64) * round(every * MINUTE)
    result = count(times, np.array(values, float), Register(rate / MINUTE, rollover), changes)
    return result.used[-1], [event.kind for event in result.events]


def test_a_zero_from_a_waking_meter_is_skipped():
    assert counted([3.737, 0, 3.746]) == (pytest.approx(0.009), ["glitch"])


def test_jitter_is_no_flow():
    assert counted([20292.8, 20292.7, 20292.8]) == (0, [])


def test_flow_resumes_from_the_highest_value_after_jitter():
    assert counted([100.0, 99.9, 99.8, 99.9, 101.0]) == (pytest.approx(1.0), [])


def test_a_wrap_is_counted_through():
    assert counted([838855.7, 838860.2, 2.3], rollover=838860.8) == (pytest.approx(7.4), ["wrap"])


def test_a_reset_from_mid_range_is_no_wrap():
    values = [400_000, 400_005, 0, 4, 8, 12, 16]
    assert counted(values, rollover=838860.8) == (21, ["reset"])


def test_a_reset_near_the_top_is_no_wrap_though_in_time_one_would_fit():
    assert counted([975, 0, 1, 2, 3, 4], rollover=1000) == (4, ["reset"])


def test_a_leap_that_stays_counts_nothing_for_the_step():
    assert counted([0, 5, 5000, 5005, 5010, 5015]) == (20, ["jump"])


def test_a_leap_is_not_excused_by_waiting_until_it_would_be_in_line():
    assert counted([0, 15, 16, 17, 18, 19]) == (4, ["jump"])


@pytest.mark.parametrize(
    ("every", "zeros", "kinds"),
    [(60, 3, ["glitch"]), (60, 4, ["reset", "jump"]), (1, 15, ["glitch"]), (1, 16, ["reset", "jump"])],
)
def test_a_glitch_lasts_three_readings_or_fifteen_minutes_whichever_is_longer(every, zeros, kinds):
    assert counted([5000, *[0] * zeros, *[5001] * 20], every=every)[1] == kinds


def test_a_drop_is_undecided_until_it_has_lasted():
    result = count(np.array([0, MINUTE, 2 * MINUTE]), np.array([50.0, 51, 0]), Register(1 / MINUTE))
    assert [(event.kind, event.undecided) for event in result.events] == [("reset", True)]
    assert result.time.tolist() == [0, MINUTE]


def test_the_most_that_a_meter_can_pass_is_in_line():
    assert counted([0, 11, 22, 33, 44]) == (44, [])


def test_a_gap_that_could_hide_a_wrap_is_told():
    assert counted([10, 20], rollover=100, every=120) == (10, ["gap"])


def test_a_recorded_change_counts_both_meters():
    change = Change(15 * MINUTE, old=508, new=1)
    assert counted([500, 505, 4, 9], changes=[change]) == (5 + 3 + 3 + 5, ["change"])


@given(st.lists(st.integers(0, 10), min_size=1, max_size=80), st.data())
def test_wraps_and_lone_glitches_lose_nothing(flows, data):
    truth = np.cumsum([0, *flows]) + 950
    values = (truth % 1000).tolist()
    for index in data.draw(st.sets(st.sampled_from(range(1, len(values) + 1, 2)))):
        if index < len(flows):
            values[index] = 1e9
    assert counted(values, rollover=1000)[0] == sum(flows)
