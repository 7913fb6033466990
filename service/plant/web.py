"""The page that the daemon serves."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from pressledger.service.plant.alarms import host_and_port
from pressledger.service.plant.fields import Section


def _address(listen: str) -> tuple[str, int]:
    try:
        return host_and_port(listen.replace("localhost:", "127.0.0.1:"))
    except ValueError:
        raise ValueError(
            "not an IP address and a port; write 127.0.0.1:8080, or 0.0.0.0:8080 for every network"
        ) from None


def _listen(text: str) -> str:
    _address(text)
    return text


def _host(name: str) -> str:
    if not name or name.count(":") == 1 or not name.isascii() or set(name) & set("/*@[] "):
        raise ValueError(f"{name!r} is not a host's name; write it alone, such as edge1.plant.example")
    return name.lower().rstrip(".")


class Web(Section):
    """The page, the JSON API, `/metrics` and `/healthz`. Without it, no port is opened."""

    listen: Annotated[str, AfterValidator(_listen)] = "127.0.0.1:8080"
    """The address and port. `0.0.0.0:8080` listens on every network."""
    hosts: tuple[Annotated[str, AfterValidator(_host)], ...] = ()
    """Names that the page is reached by, besides this machine's own name and addresses."""
    certificate: Path | None = None
    """A PEM certificate, with any chain after it. With one, only HTTPS is served."""
    private_key: Path | None = None
    """The certificate's key, as PEM with no passphrase. Default: it is in the certificate's file."""
    login_to_view: bool = False
    """Looking needs a login too, as every change does."""

    @property
    def address(self) -> tuple[str, int]:
        return _address(self.listen)

    @property
    def url(self) -> str:
        """As a browser on this machine reaches it."""
        host, port = self.address
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return f"http{'s' * bool(self.certificate)}://{f'[{host}]' if ':' in host else host}:{port}/"

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.private_key and not self.certificate:
            raise ValueError("a private key needs its certificate; name that too")
        return self
