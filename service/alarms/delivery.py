"""One notice to one recipient, through apprise. It blocks, and is imported only where notices are set up."""

import logging
from typing import NamedTuple

import apprise
from pydantic import SecretStr

from pressledger.service.plant.alarms import Priority

# Their messages can quote the URL, which is the secret.
for _name in ("apprise", "urllib3"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)
    logging.getLogger(_name).propagate = False

UNKNOWN_URL = "apprise does not know this URL; check its scheme and its parts"
_NOT_TAKEN = "the service could not be reached, or refused it"
_LOOKS = {"high": apprise.NotifyType.FAILURE, "medium": apprise.NotifyType.WARNING}


class Notice(NamedTuple):
    title: str
    body: str
    priority: Priority | None  # None for good news


def is_known(url: SecretStr) -> bool:
    return _service(url) is not None


def deliver(url: SecretStr, notice: Notice) -> str | None:
    """Why it did not arrive, in words that hold nothing of the URL; None if it did."""
    if (service := _service(url)) is None:
        return UNKNOWN_URL
    try:
        taken = service.notify(
            title=" ".join(notice.title.split()),
            body=notice.body,
            notify_type=_LOOKS.get(notice.priority or "", apprise.NotifyType.INFO),
            body_format=apprise.NotifyFormat.TEXT,
        )
    except Exception:
        return _NOT_TAKEN
    return None if taken else _NOT_TAKEN


def _service(url: SecretStr) -> apprise.Apprise | None:
    service = apprise.Apprise(
        asset=apprise.AppriseAsset(app_id="pressledger", app_desc="pressledger", async_mode=False)
    )
    try:
        return service if service.add(url.get_secret_value()) else None
    except Exception:
        return None
