"""Takes a performance test's baselines out of the logged readings."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError
from pressledger.service.rules.kk.appendix_a import FEWEST_RUNS, capture_statistics
from pressledger.service.rules.spans import Spans
from pressledger.service.rules.stack_tests import Baseline, Run, StackTest, destruction, reduction
from pressledger.service.store import Store
from pressledger.service.times import HOUR, to_millis

KIND = "performance_test"
RUNS = 3  # 60.8(f), 63.827(d)(1)(vii)
LEAST_KNOWN = 0.9  # of each run; with less, the mean is not the run's


def work_out_test(
    history: History,
    control: str,
    runs: Sequence[Run],
    press: str | None,
    capture_runs: Sequence[float],
    capture_points: Mapping[str, Literal["min", "max"]],
) -> StackTest:
    runs, settings = sorted(runs, key=lambda run: run.start), history.plant.controls[control]
    spans = [Spans.of(*(to_millis(at, history.plant.zone) for at in (run.start, run.end))) for run in runs]
    if len(runs) != RUNS or any(span.length < HOUR for span in spans):
        raise InputError(
            "--run: a test is three runs of an hour or more each; give --run START/END three times"
        )
    if any(later.start < earlier.end for earlier, later in pairwise(runs)):
        raise InputError("--run: two runs overlap; check their times")
    capture = capture_statistics(capture_runs)
    if capture_runs and capture is None:
        raise InputError(
            f"--capture: Appendix A needs {FEWEST_RUNS} runs or more, not counting any above 105 %"
        )

    baselines = [_baseline(history, spans, bound, point) for point, bound in capture_points.items()]
    if settings.temperature and settings.bed_outlet:
        baselines.insert(0, _baseline(history, spans, "rise", settings.temperature, settings.bed_outlet))
    if settings.temperature:
        baselines.insert(0, _baseline(history, spans, "temperature", settings.temperature))
    return StackTest(
        date=runs[-1].end.date(),
        control=control,
        press=press,
        runs=tuple(runs),
        baselines=tuple(baselines),
        destruction=destruction(runs),
        reduction=reduction(runs),
        capture=capture,
    )


def record_test(history: History, test: StackTest, by: str) -> int:
    start, end = (to_millis(at, history.plant.zone) for at in (test.runs[0].start, test.runs[-1].end))
    body = {"by": by, "test": test.to_json()}
    return history.store.journal.append(KIND, test.control, body, start=start, end=end).seq


def recorded_tests(store: Store) -> list[StackTest]:
    """Oldest first. Of several with the same control, press and date, the last one recorded stands."""
    tests = (StackTest.model_validate(record.body["test"]) for record in store.journal.find(KIND))
    return sorted(
        {(test.control, test.press, test.date): test for test in tests}.values(), key=lambda test: test.date
    )


def _baseline(
    history: History,
    runs: Sequence[Spans],
    parameter: Literal["temperature", "rise", "min", "max"],
    point: str,
    outlet: str | None = None,
) -> Baseline:
    unit = history.plant.series(point).unit
    means, weights = [], []
    for number, run in enumerate(runs, 1):
        start, end = int(run.start[0]), int(run.end[0])
        known = run
        for each in filter(None, (point, outlet)):
            known &= history.usable(each, start, end)
            if known.length < LEAST_KNOWN * run.length:
                raise InputError(
                    f"run {number}: {each} is known for only {100 * known.length / run.length:.0f} % of it; "
                    "check the run's times, or import its readings"
                )
        inlet, *outlets = (
            history.signal(each, start, end, known.edges, unit).during(known).means_between(run.edges)[0]
            for each in filter(None, (point, outlet))
        )
        means.append(float(outlets[0] - inlet if outlets else inlet))
        weights.append(known.length)
    return Baseline(
        parameter=parameter,
        point=point,
        unit=unit,
        value=float(np.average(means, weights=weights)),
        by_run=tuple(means),
        known_percent=100 * sum(weights) / sum(run.length for run in runs),
    )
