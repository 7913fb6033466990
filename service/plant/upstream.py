"""The MQTT broker that results are sent to."""

from pressledger.service.plant.fields import Section


class Upstream(Section):
    """Without it, messages wait in the outbox."""

    url: str
    """`mqtt://host:1883` or `mqtts://host:8883`."""
