"""Scheduled copies of the record."""

import datetime as dt
from pathlib import Path

from pydantic import Field

from pressledger.service.plant.fields import Section


class Backup(Section):
    """A verified copy of the record, made each day while logging goes on. Without it none is scheduled."""

    folder: Path
    """Where the copies go; best on another disk."""
    at: dt.time = dt.time(2, 30)
    """The time of day, in the site's zone. One that was missed is made when the daemon is next running."""
    keep: int = Field(default=7, ge=1)
    """How many to keep. An older one is deleted only once a new one has been verified."""
