"""The appendix's own examples. Facility A's printed s, a and P fit a second run of 105.1, not its 105.0."""

import pytest

from pressledger.service.rules.kk.appendix_a import capture_statistics

FACILITY_A = [96.1, 105.0, 101.2, 93.2, 96.2, 87.6, 92.9, 98.3, 91.0]


@pytest.mark.parametrize(
    ("runs", "figures", "basis"),
    [
        (FACILITY_A[:3], (100.7667, 4.4658, 11.0945, 11.0101), None),
        (FACILITY_A[:6], (96.55, 6.0774, 6.3789, 6.6068), "lcl"),
        (FACILITY_A, (95.7222, 5.3115, 4.0828, 4.2652), "dqo"),
        ([94.2, 97.6, 90.5], (94.1, 3.5511, 8.8220, 9.3752), "lcl"),
    ],
)
def test_the_examples_as_recomputed_from_their_runs(runs, figures, basis):
    result = capture_statistics(runs)
    assert (result.mean, result.deviation, result.half_width, result.dqo) == pytest.approx(figures, abs=1e-4)
    assert result.basis == basis


def test_the_lower_confidence_limit_stands_as_the_efficiency():
    assert capture_statistics([94.2, 97.6, 90.5]).capture == pytest.approx(90.2333, abs=1e-4)


def test_a_mean_over_100_is_capped_if_the_objective_is_met_and_unusable_if_not():
    assert capture_statistics([101, 102, 101.5]).capture == 100
    assert capture_statistics(FACILITY_A[:3]).capture is None


def test_a_run_over_105_is_discarded():
    assert capture_statistics([96, 105.1, 97]) is None
    assert capture_statistics([96, 105.1, 97, 98]).mean == 97
