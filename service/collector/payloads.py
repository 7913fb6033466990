"""The messages that head office keeps, and what it asks of each. Fields that it does not know pass."""

import json
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, NamedTuple, Self, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from pressledger.service.collector.documents import MalformedError, read_document
from pressledger.service.collector.periods import period_name
from pressledger.service.plant.fields import Id
from pressledger.service.times import EARLIEST, LATEST, to_millis
from pressledger.service.upstream import topics


def _moment(text: object) -> datetime:
    try:
        when = datetime.fromisoformat(text) if isinstance(text, str) else None
    except ValueError:
        when = None
    if when is None or when.tzinfo is None or not EARLIEST <= to_millis(when, UTC) <= LATEST:
        raise ValueError("not an ISO time with an offset, between 1900 and 2200")
    return when


Time: TypeAlias = Annotated[datetime, BeforeValidator(_moment)]
Word: TypeAlias = Annotated[str, Field(min_length=1, max_length=200)]
Revision: TypeAlias = Annotated[int, Field(ge=1, lt=2**31)]


class _Payload(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    site: Id
    id: Word


class Balance(_Payload):
    source: Id
    period: Word
    revision: Revision
    rule: Word
    status: Word
    start: Time
    end: Time
    ended: bool = True
    figures: Annotated[dict[Word, float | None], Field(max_length=2_000)]
    flags: list[Any] = []

    @property
    def topic(self) -> str:
        return topics.balance_topic(self.site, self.source, self.period)

    @property
    def days(self) -> tuple[date, date]:
        """The first and the last, on the site's calendar."""
        return self.start.date(), self.end.date() - timedelta(days=1)

    @model_validator(mode="after")
    def _period_is_its_days(self) -> Self:
        first, last = self.days
        if last < first or self.period not in (period_name(first, last), first.isoformat()):
            raise ValueError("the period does not agree with start and end")
        return self


class Excursion(_Payload):
    source: Id
    subject: Id
    parameter: Id
    point: Id
    start: Time
    revision: Revision
    ongoing: bool = False
    withdrawn: bool = False
    detected: Time | None = None
    end: Time | None = None
    minutes: Annotated[float, Field(ge=0)] | None = None
    limit: float | None = None
    worst: float | None = None
    unit: Annotated[str, Field(max_length=200)] | None = None

    @property
    def topic(self) -> str:
        names = (self.site, self.source, self.subject, self.parameter, self.point)
        return topics.excursion_topic(*names, self.start)


class Head(_Payload):
    seq: Annotated[int, Field(ge=0)]
    digest: Annotated[str, Field(max_length=200)]
    time: Time | None = None

    @property
    def topic(self) -> str:
        return topics.topic(self.site, "head")


class Status(_Payload):
    online: bool
    connected_at: Time
    version: Word

    @property
    def topic(self) -> str:
        return topics.topic(self.site, "status")


Payload: TypeAlias = Balance | Excursion | Head | Status

_KINDS: dict[str, type[Payload]] = {
    "balance": Balance,
    "excursion": Excursion,
    "head": Head,
    "status": Status,
}
# Not alarms or minute values: they would crowd these out of the broker's queue while the collector is away.
FILTERS = tuple(topics.topic("+", kind, "#") for kind in _KINDS)


class Parsed(NamedTuple):
    payload: Payload
    text: str  # the whole message, in one spelling whatever its spacing and the order of its keys


def parse(topic: str, payload: bytes) -> Parsed:
    """Raises MalformedError, and nothing else."""
    levels = topic.split("/")
    if len(levels) < 3 or levels[2] not in _KINDS:
        raise MalformedError("its topic is not one that is collected")
    document = read_document(payload)
    if document.get("schema") != topics.SCHEMA:
        raise MalformedError(
            f"its schema is not {topics.SCHEMA}; if the site is newer, upgrade the collector"
        )
    try:
        content = _KINDS[levels[2]].model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(str(part)[:64] for part in fault["loc"]) or levels[2]
        raise MalformedError(f"{place}: {fault['msg'].removeprefix('Value error, ')}") from None
    # A broker's access list ties each site to its topics, so this stops one site from speaking for another.
    if content.topic != topic:
        raise MalformedError(f"its content belongs to another topic, {content.topic}")
    return Parsed(content, json.dumps(document, sort_keys=True, separators=(",", ":")))
