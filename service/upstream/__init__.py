"""Results on their way to head office: into the outbox, and from there to an MQTT broker."""
