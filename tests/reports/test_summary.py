import numpy as np
import pytest

from pressledger.service.reports.layout.parts import percent
from pressledger.service.rules.entries import Downtime
from pressledger.service.rules.summary import Marked, outages
from pressledger.service.times import MINUTE


def marked(operating, excess=slice(0), downtime=slice(0), line=0):
    minutes = Marked.clear(np.arange(operating) * MINUTE)
    minutes.excess[excess], minutes.downtime[downtime] = line, line
    return minutes


@pytest.mark.parametrize(
    ("operating", "excess", "downtime", "full"),
    [
        (10_000, 99, 499, False),
        (10_000, 100, 0, True),
        (10_000, 0, 500, True),
        (10_001, 100, 500, False),
        (0, 0, 0, False),
    ],
)
def test_the_full_report_goes_from_exactly_one_or_five_percent(operating, excess, downtime, full):
    assert marked(operating, slice(excess), slice(downtime)).tally().needs_full_report is full


def test_two_monitors_under_one_percent_can_be_over_it_together():
    first, second = marked(1000, slice(0, 6), line=4), marked(1000, slice(4, 12), line=2)
    whole = Marked.together([first, second]).tally()
    assert not (first.tally().needs_full_report or second.tally().needs_full_report)
    assert whole.needs_full_report
    assert [whole.excess.minutes_by_cause[cause] for cause in ("process", "unknown")] == [8, 4]


def test_an_outage_is_split_where_its_reason_changes():
    down = np.array([0, 1, 1, 1, 1, 1, 0, 1], bool)
    marks = [
        Downtime(point="t", start=2 * MINUTE + 30_000, end=7 * MINUTE, cause="other_known"),
        Downtime(point="t", start=4 * MINUTE, end=4 * MINUTE + 1, cause="calibration"),
    ]
    found = [(run.start, run.stop, mark) for run, mark in outages(np.arange(8) * MINUTE, down, marks)]
    assert found == [(1, 2, None), (2, 4, 0), (4, 5, 1), (5, 6, 0), (7, 8, None)]


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.9996, "0.9996 %"), (4.997, "4.997 %"), (1.0, "1.00 %"), (0.001, "0.001 %"), (2.999, "3.00 %")],
)
def test_rounding_never_carries_a_percentage_onto_a_threshold(value, shown):
    assert percent(value) == shown
