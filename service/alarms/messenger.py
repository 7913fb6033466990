"""A process that hands one notice to apprise, and says how that went by its exit status alone.

Whatever apprise or a service has to say can quote the URL, which is the secret.
"""

import json
import logging
import sys

import apprise

from pressledger.service.alarms.delivery import Notice, Outcome

_LOOKS = {"high": apprise.NotifyType.FAILURE, "medium": apprise.NotifyType.WARNING}


def service_of(url: str) -> apprise.Apprise | None:
    logging.getLogger("apprise").disabled = True
    service = apprise.Apprise(
        asset=apprise.AppriseAsset(app_id="pressledger", app_desc="pressledger", async_mode=False)
    )
    try:
        return service if service.add(url) else None
    except Exception:
        return None


def _send(url: str, notice: Notice) -> Outcome:
    if (service := service_of(url)) is None:
        return Outcome.UNKNOWN_URL
    taken = service.notify(
        title=" ".join(notice.title.split()),
        body=notice.body,
        notify_type=_LOOKS.get(notice.priority or "", apprise.NotifyType.INFO),
        body_format=apprise.NotifyFormat.TEXT,
    )
    return Outcome.TAKEN if taken else Outcome.NOT_TAKEN


if __name__ == "__main__":
    address, fields = json.load(sys.stdin)
    sys.exit(_send(address, Notice(*fields)))
