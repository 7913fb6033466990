"""Where each site stands, from what has been collected."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from operator import attrgetter

from sqlalchemy import Connection, func, select

from pressledger.service.collector import tables
from pressledger.service.collector.periods import Collected, missing_periods


@dataclass(frozen=True)
class Standing:
    """One source of one site. A site that has sent no balance has one, with no source."""

    site: str
    online: bool | None
    heard_at: datetime
    version: str | None
    source: str | None
    rule: str | None
    period: str | None
    status: str | None
    revision: int | None
    ended: bool | None
    missing: list[str]
    ongoing_excursions: int  # of the whole site, as are the conflicts
    conflicts: list[str]


def standings(connection: Connection, now: datetime) -> Iterator[Standing]:
    sites, balances, excursions = tables.sites, tables.balances, tables.excursions
    ongoing = dict(
        connection.execute(
            select(excursions.c.site, func.count())
            .where(excursions.c.ongoing, ~excursions.c.withdrawn)
            .group_by(excursions.c.site)
        ).all()
    )
    conflicts = _conflicts(connection)
    rows = connection.execute(
        select(sites, *(column for column in balances.c if column.name != "site"))
        .outerjoin(balances, balances.c.site == sites.c.site)
        .order_by(sites.c.site, balances.c.source, balances.c.first_day)
    )
    for (site, source), group in groupby(rows, key=attrgetter("site", "source")):
        periods = list(group)
        last = periods[-1]
        collected = [
            Collected(row.period, row.first_day, row.last_day, row.ends_at, row.ended) for row in periods
        ]
        yield Standing(
            site=site,
            online=last.online,
            heard_at=last.heard_at,
            version=last.version,
            source=source,
            rule=last.rule,
            period=last.period,
            # Two payloads claim the latest revision, so neither one's status can be trusted.
            status="conflict" if last.conflict else last.status,
            revision=last.revision,
            ended=last.ended,
            missing=list(missing_periods(collected, now)) if source else [],
            ongoing_excursions=ongoing.get(site, 0),
            conflicts=sorted(conflicts[site]),
        )


def count_set_aside(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(tables.set_aside)).scalar_one()


def _conflicts(connection: Connection) -> dict[str, set[str]]:
    """By site: whatever it has sent in two different forms under one number."""
    found = defaultdict(set)
    for row in connection.execute(select(tables.revisions).where(tables.revisions.c.conflict)):
        found[row.site].add(f"balance {row.source} {row.period} revision {row.revision}")
    for row in connection.execute(
        select(tables.excursion_revisions).where(tables.excursion_revisions.c.conflict)
    ):
        found[row.site].add(f"excursion {row.point} {row.starts_at:%Y-%m-%dT%H:%MZ} revision {row.revision}")
    link = (tables.heads.c.site, tables.heads.c.seq)
    for row in connection.execute(select(*link).group_by(*link).having(func.count() > 1)):
        found[row.site].add(f"head {row.seq}")
    return found
