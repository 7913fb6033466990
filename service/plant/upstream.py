"""The MQTT broker that results are sent to."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from pressledger.service.plant.fields import Section

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool


def _parse(url: str) -> BrokerAddress:
    # Neither message repeats the URL, which could hold a password.
    if "@" in url:
        raise ValueError("a name or password does not belong in the URL; give username and password apart")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        plain = not (parts.path.strip("/") or parts.query or parts.fragment or " " in host)
        if parts.scheme in _PORTS and host and host.isprintable() and port != 0 and plain:
            return BrokerAddress(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts")
    except ValueError:
        pass
    raise ValueError("not a broker's address; write mqtt://host:1883 or mqtts://host:8883")


def _checked(url: str) -> str:
    _parse(url)
    return url


class Broker(Section):
    """How to reach a broker, from a plant or from head office."""

    url: Annotated[str, AfterValidator(_checked)]
    """`mqtt://host:1883`, or `mqtts://host:8883` for TLS. The broker's certificate is always verified."""
    username: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    """The name to log in with."""
    password: Annotated[SecretStr, Field(max_length=10_000)] | None = None
    """The password that goes with `username`."""
    ca: Path | None = None
    """A PEM file of the authority that signed the broker's certificate. Default: the system's authorities."""
    certificate: Path | None = None
    """A PEM client certificate, for a broker that asks for one."""
    private_key: Path | None = None
    """The client certificate's key, as PEM with no passphrase. Default: it is in the certificate's file."""
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    """The MQTT version. `auto` is 5, unless the broker says that it lacks 5. Only 5 reports refusals."""

    @property
    def address(self) -> BrokerAddress:
        return _parse(self.url)

    @model_validator(mode="after")
    def _files_are_usable(self) -> Self:
        if (self.ca or self.certificate) and not self.address.tls:
            raise ValueError("certificates are only used with TLS; begin the URL with mqtts://")
        if self.private_key and not self.certificate:
            raise ValueError("a private key needs its certificate; name that too")
        return self


class Upstream(Broker):
    """Without it, messages wait in the outbox."""

    minutes: bool = False
    """Also send every point's value, once a minute."""
    max_queued_minutes: Annotated[int, Field(ge=1, le=100_000)] = 10_080
    """How many minutes of values may wait in the outbox before the oldest are dropped. Default: a week."""
