"""The performance-test record: the tests in force, with the runs or the balance behind them."""

from collections.abc import Iterator

from pressledger.service.compliance.balances import balance
from pressledger.service.compliance.performance_tests import recorded_tests
from pressledger.service.plant.equipment import PerformanceTest, in_force
from pressledger.service.reports.basis import Basis
from pressledger.service.reports.logbook import tested
from pressledger.service.reports.model import (
    Contents,
    StandingTest,
    UsedBalance,
)
from pressledger.service.rules.monitors import presses_by_control
from pressledger.service.rules.periods import Period
from pressledger.service.rules.report_kinds import QQ_TEST_DAYS, tested_by_balance
from pressledger.service.rules.stack_tests import StackTest
from pressledger.service.rules.weeks import by_week


def performance_test(basis: Basis) -> Contents:
    plant, term, balances = basis.plant, basis.term, []
    if tested_by_balance(plant, basis.source):
        basis.require_ended()
        if (
            plant.sources[basis.source].rule == "qq"
        ):  # thirty days of the plant's choice, which are not closed
            days = Period(term.first_day, plant.zone, QQ_TEST_DAYS)
            balances = [UsedBalance(balance=balance(basis.history, basis.source, days))]
            basis.require_complete(balances[0])
        else:
            balances = basis.balances()
    standing = [(subject, in_force(tests, term.last_day)) for subject, tests in tested(basis)]
    return Contents(
        balances=balances,
        weeks=by_week((line for each in balances for line in each.balance.working.lines), term),
        tests_in_force=[
            StandingTest(subject=subject, date=test.date, report=test.report, results=_results(test))
            for subject, test in standing
            if test
        ],
        stack_tests=list(_stack_tests(basis)),
    )


def _stack_tests(basis: Basis) -> Iterator[StackTest]:
    """The latest that was recorded of each control, by the term's end, for each of the source's presses."""
    plant, day, recorded = basis.plant, basis.term.last_day, recorded_tests(basis.history.store)
    for control, presses in presses_by_control(plant, basis.source).items():
        its = [test for test in recorded if test.control == control and test.press in (None, *presses)]
        latest = list({test.press: test for test in its if test.date <= day}.values())
        yield from latest
        if not plant.controls[control].is_oxidizer:
            continue
        standing, run_on = (
            in_force(plant.controls[control].tests, day),
            max((t.date for t in latest), default=None),
        )
        if run_on is None or (standing and run_on < standing.date):
            which = f"its test of {standing.date}" if standing else f"a test by {day}"
            cure = "record them with `pressledger performance-test --record`"
            basis.lacks("no_runs", f"{control} has no runs on record for {which}; {cure}.")
        elif standing is None or standing.date < run_on:
            basis.note(
                "not_in_force", f"The test of {control} on {run_on} is not in force: plant.toml lacks it."
            )


def _results(test: PerformanceTest) -> dict[str, str]:
    stated = test.model_dump(exclude={"date", "report"}, exclude_none=True)
    for point, bounds in stated.pop("limits", {}).items():
        stated |= {f"{point} {bound}": value for bound, value in bounds.items()}
    return {name: value if isinstance(value, str) else f"{value:g} %" for name, value in stated.items()}
