import numpy as np
import pytest

from pressledger.service.compliance.trends import monitor_trend, point_trend
from pressledger.service.errors import InputError
from pressledger.service.rules.monitors import all_monitors
from pressledger.service.times import DAY, HOUR, MINUTE
from support.clock import at
from support.page import LINE
from support.works import Works

METER = '[points.meter]\nkind = "totalizer"\nunit = "gal"\nmax_rate = "10 gal/min"\n'
FIRST, NOW = at("2025-12-08"), at("2025-12-10")


@pytest.fixture
def works(tmp_path):
    return Works(tmp_path, LINE + METER)


def spans(found):
    return [(f"{start:%d %H:%M}", f"{end:%d %H:%M}") for start, end in found]


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize("length", [2 * DAY, 20 * DAY, 365 * DAY])
def test_one_readings_spike_and_a_short_gap_survive_thinning(works, sealed, length):
    odd = {FIRST + 3 * HOUR + 10_000: 1900, FIRST + 7 * HOUR + 20_000: 900, FIRST + 9 * HOUR: None}
    works.log("chamber", [(time, odd.get(time, 1500)) for time in range(FIRST, FIRST + 12 * HOUR, 10_000)])
    with works.history() as history:
        if sealed:
            history.store.seal(NOW)
        trend = point_trend(history, "chamber", NOW - length, NOW)

    def bucket(time):
        return (time - (NOW - length)) // (trend.step_seconds * 1000)

    assert len(trend.mean) <= 1_000
    assert (trend.high[bucket(FIRST + 3 * HOUR)], trend.low[bucket(FIRST + 7 * HOUR)]) == (1900, 900)
    assert trend.mean[bucket(FIRST + DAY)] is trend.low[bucket(FIRST + DAY)] is None
    # The failed poll stands for 10 s, and the last reading for 15 minutes.
    assert spans(trend.gaps)[-2:] == [("08 09:00", "08 09:00"), ("08 12:14", "10 00:00")]
    assert trend.gap_minutes == pytest.approx(length / MINUTE - (12 * 60 + 15) + 1 / 3)


@pytest.mark.parametrize("point", ["chamber", "running", "meter"])
def test_sealed_hours_of_any_length_chart_as_their_readings_do(works, point):
    random = np.random.default_rng(1)
    times = FIRST + np.cumsum(random.integers(30_000, 90_000, 2_000))
    values = {
        "chamber": random.normal(1500, 20, len(times)).round(1),
        "running": times // (5 * HOUR + MINUTE) % 2,
        "meter": (times - FIRST) / MINUTE,
    }[point]
    works.log(point, zip(times.tolist(), values.tolist(), strict=True))
    with works.history() as history:
        history.store.seal(NOW)
        trend = point_trend(history, point, NOW - 30 * DAY, NOW)

    # Each second of the second hour to the thirtieth takes the reading that stands then.
    seconds = np.arange(FIRST + HOUR + 500, FIRST + 30 * HOUR, 1000)
    standing = values[np.searchsorted(times, seconds) - 1].reshape(29, 3600)
    hours = slice(28 * 24 + 1, 28 * 24 + 30)
    assert trend.step_seconds == 3600
    assert trend.mean[hours] == pytest.approx(standing.mean(axis=1), abs=1.5 if point == "meter" else 0.05)
    assert trend.high[hours] == pytest.approx(
        [values[times // HOUR == hour].max() for hour in seconds[::3600] // HOUR], abs=0.03
    )


def test_a_monitor_shows_its_limit_average_excursion_stops_and_downtime(works):
    works.hold("running", "2025-12-09T06:00", "2025-12-09T16:00", 1)
    works.hold("running", "2025-12-09T16:00", "2025-12-10T00:00", 0)
    for start, end, degf in (
        ("06", "07", None),
        ("07", "11", 1500),
        ("11", "13", 1410),
        ("13", "16", 1500),
        ("16", "20", 400),
    ):
        works.hold("chamber", f"2025-12-09T{start}:00", f"2025-12-09T{end}:00", degf)
    with works.history() as history:
        [monitor] = all_monitors(history.plant)
        day, month = (monitor_trend(history, monitor, NOW - length, NOW) for length in (DAY, 30 * DAY))

    for trend in (day, month):
        assert [(limit.low, limit.high) for limit in trend.limits] == [(1450, None)]
        assert (spans(trend.gaps), trend.gap_minutes) == ([("09 06:00", "09 07:00")], 60)
        assert (spans(trend.stops), trend.stop_minutes) == ([("09 16:00", "10 00:00")], 480)
        assert [each.worst for each in trend.excursions] == [1440]  # (1,500 + 2 × 1,410) ÷ 3
    # By the hour, from 06:00. The cold oxidizer of a stopped line is no part of it.
    assert month.mean[-18:-7] == (None, 1500, 1500, 1500, 1500, 1410, 1410, 1500, 1500, 1500, None)
    assert month.average[-18:-7] == (None, None, None, 1500, 1500, 1470, 1440, 1440, 1440.5, 1470.5, None)


def test_of_a_ceiling_the_highest_average_is_the_worst(works):
    works.configure(f'{LINE}\n[limits.stack]\npoint = "chamber"\nmax = "1600 degF"\n')
    works.hold("chamber", "2025-12-09T06:00", "2025-12-09T10:00", 1500)
    works.hold("chamber", "2025-12-09T10:00", "2025-12-09T11:00", 1590)
    with works.history() as history:
        trend = monitor_trend(history, all_monitors(history.plant)[-1], NOW - 30 * DAY, NOW)
    assert trend.average[-14] == 1530  # (2 × 1,500 + 1,590) ÷ 3


def test_too_many_gaps_are_joined_and_still_counted_exactly(works):
    works.log("chamber", [(FIRST + n * 30_000, None if n % 2 else 1500) for n in range(2_880)])
    with works.history() as history:
        trend = point_trend(history, "chamber", FIRST, FIRST + DAY)
    assert (spans(trend.gaps), trend.gap_minutes) == ([("08 00:00", "09 00:00")], 720)


def test_an_empty_record_is_all_gap_up_to_now_and_a_long_range_is_refused(works):
    with works.history() as history:
        trend = point_trend(history, "meter", NOW - DAY, NOW + 30 * DAY)
        assert (set(trend.mean), spans(trend.gaps)) == ({None}, [("09 00:00", "10 00:00")])
        assert monitor_trend(history, all_monitors(history.plant)[0], NOW - DAY, NOW).stops == ()
        with pytest.raises(InputError, match="400 days at most"):
            point_trend(history, "meter", NOW - 401 * DAY, NOW)
