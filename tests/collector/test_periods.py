from datetime import date, datetime, timedelta

import pytest

from pressledger.service.collector.periods import Collected, missing_periods
from support.mqtt import balance


def held(period, days=None, ended=True):
    json = balance(period, days=days)
    end = datetime.fromisoformat(json["end"])
    return Collected(period, date.fromisoformat(json["start"][:10]), end.date() - timedelta(1), end, ended)


@pytest.mark.parametrize(
    ("collected", "now", "missing"),
    [
        ([held("2025-10"), held("2026-01")], "2026-02-15T00:00", ["2025-11", "2025-12"]),
        ([held("2025-11")], "2026-03-15T00:00", ["2025-12", "2026-01", "2026-02"]),
        # The site has two hours to close a month.
        ([held("2025-11")], "2026-01-01T01:59", []),
        ([held("2025-11")], "2026-01-01T02:00", ["2025-12"]),
        # A balance of the month so far is not that month's balance.
        ([held("2025-11", ended=False)], "2025-11-20T00:00", []),
        ([held("2025-11", ended=False)], "2025-12-20T00:00", ["2025-11"]),
        ([held("2025-01-06", 28), held("2025-03-03", 28)], "2025-05-01T00:00", ["2025-02-03", "2025-03-31"]),
        # Twenty-eight days that happen to be February.
        ([held("2025-02-01", 28)], "2025-03-30T00:00", ["2025-03-01"]),
        # A source that changed from months to four weeks.
        ([held("2025-01"), held("2025-03-01", 28)], "2025-04-27T00:00", ["2025-02", "2025-03-29"]),
    ],
)
def test_a_period_is_missing_once_it_is_over_and_has_no_final_balance(collected, now, missing):
    assert list(missing_periods(collected, datetime.fromisoformat(f"{now}-06:00"))) == missing
