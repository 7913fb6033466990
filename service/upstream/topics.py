"""What a plant and head office agree on: the topics, and the payloads' version. See docs/upstream.md."""

from datetime import UTC, datetime

ROOT = "pressledger"
# Rises only when a field is removed or changes its meaning. Fields are added without notice.
SCHEMA = 1


def topic(site: str, *levels: str) -> str:
    return "/".join((ROOT, site, *levels))


def balance_topic(site: str, source: str, period: str) -> str:
    return topic(site, "balance", source, period)


def excursion_topic(site: str, source: str, subject: str, parameter: str, point: str, start: datetime) -> str:
    """The start is in UTC: the + of an offset is a wildcard in a topic."""
    began = f"{start.astimezone(UTC):%Y%m%dT%H%M%SZ}"
    return topic(site, "excursion", source, subject, parameter, point, began)
