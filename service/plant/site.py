"""The site, and where its record is kept."""

from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pressledger.service.plant.fields import Id, Section


class Site(Section):
    """The plant."""

    id: Id
    """A short name, used in MQTT topics."""
    name: str
    """The name that people see."""
    timezone: ZoneInfo
    """Where days and months begin, such as `America/Chicago`."""
    units: Literal["us", "metric"] = "metric"
    """Output for people is in `us` or `metric` units. JSON is always metric."""
    company: str | None = None
    """The owner or operator, for reports."""
    address: str | None = None
    """The plant's address, for reports."""
    profiles: Path | None = None
    """A folder of the plant's own device profiles."""


class StoreSettings(Section):
    """Where the record is kept."""

    path: Path = Path("data")
    """A folder."""
