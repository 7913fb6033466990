from datetime import UTC
from math import nan
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pressledger.service.rules.averages import Minutes, provisional_average
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.monitors import Limit, Monitor
from pressledger.service.times import DAY, EARLIEST, MINUTE
from support.clock import at

START = at("2025-06-02")


def track(values, averaging="rolling", limits=(Limit(EARLIEST, 1500),), zone=UTC, end=START + DAY):  # noqa: B008
    """A value a minute from START; None where the press is stopped, and NaN in monitor downtime."""
    running = [minute for minute, value in enumerate(values) if value is not None]
    minutes = Minutes(START + MINUTE * np.array(running), np.array([values[n] for n in running], float))
    names = {"source": "s", "subject": "rto", "parameter": "temperature", "point": "chamber"}
    monitor = Monitor(**names, unit="degF", averaging=averaging, citation="", limits=limits)
    return Track(monitor, minutes, START, end, zone)


def spans(result):
    """Start, detected and end in minutes from START, and the number of minutes."""
    return [
        (
            *((int(time.timestamp() * 1000) - START) // MINUTE for time in (e.start, e.detected, e.end)),
            e.minutes,
        )
        for e in result.excursions(START, START + DAY)
    ]


def test_fewer_than_180_minutes_are_shown_but_not_judged():
    cold = track([100] * 179)
    assert spans(cold) == []
    assert provisional_average(cold.minutes, "rolling", UTC, START + DAY) == 100


@pytest.mark.parametrize("value", [815.1, float(np.float32(815.1))])
def test_an_average_equal_to_the_limit_passes_whatever_the_noise(value):
    assert spans(track([value] * 200, limits=(Limit(EARLIEST, 815.1),))) == []
    assert spans(track([815.09] * 200, limits=(Limit(EARLIEST, 815.1),))) == [(0, 180, 200, 200)]


def test_overlapping_failing_periods_make_one_excursion():
    # 1510 − 100 n / 180 is under 1500 from n = 19 cold minutes: periods ending at 319 to 491 hold that many.
    result = track([1510] * 300 + [1410] * 30 + [1510] * 400)
    assert spans(result) == [(139, 319, 491, 352)]
    assert result.excursions(START, START + DAY)[0].worst == pytest.approx(1510 - 100 * 30 / 180)


def test_neither_a_stop_nor_downtime_breaks_an_excursion():
    result = track([1400] * 100 + [None] * 500 + [nan] * 20 + [1400] * 100)
    assert spans(result) == [(0, 700, 720, 200)]
    time = result.time_in(START, START + DAY)
    assert (time.operating_minutes, time.downtime_minutes, time.excursion_minutes) == (220, 20, 200)


def test_a_period_is_judged_by_the_test_in_force_in_its_last_minute():
    limits = (Limit(EARLIEST, 1400), Limit(START + 200 * MINUTE, 1500))
    assert spans(track([1450] * 201, limits=limits)) == [(21, 201, 201, 180)]


def test_an_upper_limit_fails_above():
    assert spans(track([-0.005] * 180, limits=(Limit(EARLIEST, None, -0.007),))) == [(0, 180, 180, 180)]


@pytest.mark.parametrize(("counted", "expected"), [(45, [(0, 105, 105, 105)]), (44, [])])
def test_an_hour_is_valid_with_three_quarters_of_its_minutes(counted, expected):
    assert spans(track([1400] * (60 + counted) + [nan] * (60 - counted), "hourly")) == expected


def test_hourly_takes_the_mean_of_the_hours_means():
    result = track([1400] * 60 + [1580] * 6, "hourly")
    assert result.periods.average.tolist() == [1490]


def test_blocks_keep_to_standard_time_in_summer():
    # Midnight UTC is 18:00 in Chicago's standard time, so a block starts with the first minute.
    result = track([1400] * 180 + [1600] * 180, "block", zone=ZoneInfo("America/Chicago"))
    assert spans(result) == [(0, 180, 180, 180)]


def test_a_block_is_not_judged_before_it_ends():
    assert spans(track([1400] * 100, "block", end=START + 100 * MINUTE)) == []
