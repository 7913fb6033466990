"""The driver's keys in plant.toml."""

import re
from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, SecretStr, field_validator, model_validator

from pressledger.drivers import Address, Settings
from pressledger.drivers.opcua.nodes import NodeName

_USUAL_PORT = 4840
_SECURITY_FILES = {
    "certificate": "certificates/client.der",
    "private_key": "certificates/client.key",
    "server_certificate": "certificates/server.der",
}


class OpcUaSettings(Settings):
    """An OPC UA server."""

    model_config = ConfigDict(use_attribute_docstrings=True, hide_input_in_errors=True)

    url: str
    """`opc.tcp://host:port`, with a path if the server has one. The port defaults to 4840."""
    security: Literal["sign-and-encrypt", "sign", "none"] = "sign-and-encrypt"
    """`sign-and-encrypt`, `sign` or `none`. A server that does not offer it is not read."""
    certificate: Path | None = None
    """This client's certificate, DER or PEM. `pressledger certificate make` writes it."""
    private_key: Path | None = None
    """That certificate's key, DER or PEM, with no passphrase."""
    server_certificate: Path | None = None
    """The one certificate that the server may show. `pressledger certificate trust` writes it."""
    application_uri: str | None = None
    """The URI by which this client names itself. Default: the one in its certificate."""
    username: str | None = Field(default=None, min_length=1)
    """Logs in as this user. Default: anonymous."""
    password: SecretStr | None = None
    """That user's password. It is never sent unencrypted."""
    user_certificate: Path | None = None
    """Logs in with this certificate instead of a user name."""
    user_private_key: Path | None = None
    """The key of `user_certificate`."""
    subscribe: bool = False
    """Also logs each change that happens between two polls. A point's own `subscribe` overrides it."""

    @field_validator("url")
    @classmethod
    def _complete_url(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("take the login out of the URL, and give it as username and password")
        try:
            parts = urlsplit(url)
            if parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0 and " " not in parts.netloc:
                parts.hostname.encode("idna")  # as the resolver will
                port = "" if parts.port else f":{_USUAL_PORT}"
                return parts._replace(netloc=parts.netloc.rstrip(":") + port).geturl()
        except ValueError:
            pass
        raise ValueError(f"{url!r} is not an OPC UA address; write it like 'opc.tcp://192.0.2.10:4840'")

    @field_validator("application_uri")
    @classmethod
    def _is_a_uri(cls, uri: str | None) -> str | None:
        if uri is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*:[!-~]{1,250}", uri):
            raise ValueError("this is not a URI; write it like 'urn:riverside:pressledger'")
        return uri

    @model_validator(mode="after")
    def _files_suit_the_security(self) -> Self:
        given = [key for key in _SECURITY_FILES if getattr(self, key)]
        if self.security == "none":
            if given:
                raise ValueError(
                    f'security = "none" does not use {", ".join(given)}; remove one or the other'
                )
        elif missing := [f'{key} = "{path}"' for key, path in _SECURITY_FILES.items() if key not in given]:
            raise ValueError(
                f"a secure connection needs {', '.join(missing)}; `pressledger certificate make` and `trust` "
                'then write the files. To connect without security, say security = "none"'
            )
        elif len({self.certificate, self.private_key, self.server_certificate}) < len(_SECURITY_FILES):
            raise ValueError("certificate, private_key and server_certificate must be three different files")
        return self

    @model_validator(mode="after")
    def _one_whole_login(self) -> Self:
        if self.password is not None and not self.username:
            raise ValueError("password needs a username")
        if (self.user_certificate is None) != (self.user_private_key is None):
            raise ValueError("user_certificate and user_private_key go together; give both or neither")
        if self.username and self.user_certificate:
            raise ValueError("username and user_certificate are two ways to log in; keep one")
        return self


class OpcUaAddress(Address):
    """A variable on an OPC UA server."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    node: str
    """`nsu=URI;s=Name`, or with `i=`, `g=` or `b=`. `ns=2;i=7` works too, but an index can change."""
    subscribe: bool | None = None
    """Also logs each change between two polls, as a bypass valve needs. Default: as its device says."""

    @field_validator("node")
    @classmethod
    def _is_a_node_id(cls, node: str) -> str:
        NodeName.parse(node)
        return node
