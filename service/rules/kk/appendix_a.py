"""Appendix A: capture efficiency by the data quality objective (DQO) or the lower confidence limit."""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean, stdev
from typing import Literal

from pressledger.service.rules.results import Result

FEWEST_RUNS = 3  # 2.2
HIGHEST_VALID_RUN = 105.0  # 2.5
DQO_PERCENT = 5.0

# Table A-1, by the number of runs: Student's t at 0.975 and at 0.90.
_T = {
    3: (4.303, 1.886),
    4: (3.182, 1.638),
    5: (2.776, 1.533),
    6: (2.571, 1.476),
    7: (2.447, 1.440),
    8: (2.365, 1.415),
    9: (2.306, 1.397),
    10: (2.262, 1.383),
    11: (2.228, 1.372),
    12: (2.201, 1.363),
    13: (2.179, 1.356),
    14: (2.160, 1.350),
    15: (2.145, 1.345),
    16: (2.131, 1.341),
    17: (2.120, 1.337),
    18: (2.110, 1.333),
    19: (2.101, 1.330),
    20: (2.093, 1.328),
    21: (2.086, 1.325),
}


class CaptureStatistics(Result):
    """In percent."""

    runs: tuple[float, ...]  # the valid ones
    discarded: tuple[float, ...]
    mean: float  # Equation 4
    deviation: float  # Equation 3
    half_width: float  # a, Equation 2
    dqo: float  # P, Equation 1
    lower_limit: float  # LC1, Equation 11
    basis: Literal["dqo", "lcl"] | None  # None: neither may be used, so more runs are needed
    capture: float | None  # F


def capture_statistics(runs: Sequence[float]) -> CaptureStatistics | None:
    """None with fewer than three valid runs. Each must be above zero."""
    valid = [run for run in runs if run <= HIGHEST_VALID_RUN]
    if len(valid) < FEWEST_RUNS:
        return None
    two_sided, one_sided = _T[min(len(valid), max(_T))]  # past the table, its last row errs on the safe side
    mean, deviation = fmean(valid), stdev(valid)
    half_width = two_sided * deviation / sqrt(len(valid))
    lower_limit = mean - one_sided * deviation / sqrt(len(valid))
    dqo = 100 * half_width / mean

    basis: Literal["dqo", "lcl"] | None = None
    capture = None
    if dqo <= DQO_PERCENT:
        basis, capture = "dqo", min(mean, 100.0)  # 2.7, 4.4
    elif mean < 100:  # 4.5 bars a mean above 100, and nothing allows one of exactly 100
        basis, capture = "lcl", max(lower_limit, 0.0)  # 4.9, 4.12
    return CaptureStatistics(
        runs=tuple(valid),
        discarded=tuple(run for run in runs if run > HIGHEST_VALID_RUN),
        mean=mean,
        deviation=deviation,
        half_width=half_width,
        dqo=dqo,
        lower_limit=lower_limit,
        basis=basis,
        capture=capture,
    )
