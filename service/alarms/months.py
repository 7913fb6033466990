"""Each source's period so far. It can take seconds to work out, so the daemon leaves it for others."""

import datetime as dt
from collections.abc import Sequence

from pressledger.service.compliance.balances import balance
from pressledger.service.compliance.history import History
from pressledger.service.rules.periods import Period
from pressledger.service.rules.results import Balance, Result, Working
from pressledger.service.store import Store
from pressledger.service.times import MINUTE, stamp

REFRESH = 10 * MINUTE
_NOTE = "months"


class Month(Result):
    as_of: dt.datetime
    balance: Balance  # without its working


def month_of(history: History, source: str) -> Month:
    whole = balance(history, source, Period.at(history.plant, source, history.now))
    return Month(
        as_of=stamp(history.now, history.plant.zone), balance=whole.model_copy(update={"working": Working()})
    )


def leave(store: Store, months: Sequence[Month]) -> None:
    store.notes.set(_NOTE, [month.to_json() for month in months])


def left(store: Store) -> tuple[Month, ...]:
    return tuple(map(Month.model_validate, store.notes.get(_NOTE) or ()))
