"""The page that the daemon serves."""

from pressledger.service.plant.fields import Section


class Web(Section):
    """Without it, no port is opened."""

    listen: str = "127.0.0.1:8080"
    """The address and port."""
