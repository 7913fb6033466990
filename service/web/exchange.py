"""A question and its reply, in a form that can pass between the daemon and a worker."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias
from urllib.parse import quote, urlencode

Role: TypeAlias = Literal["operator", "engineer"]

MOST_UPLOAD = 32 << 20  # bytes


class Refusal(Exception):
    """A request that is not answered. The message is for the person who made it."""

    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, message, headers)
        self.status, self.message, self.headers = status, message, headers or {}


@dataclass(frozen=True, slots=True)
class Visitor:
    name: str = ""  # empty unless logged in
    role: Role | None = None
    token: str = field(default="", repr=False)  # every form sends it back, which another site's cannot
    can_log_in: bool = False  # there are users

    def may(self, role: Role) -> bool:
        return self.role in (role, "engineer")


class Upload(NamedTuple):
    path: Path
    name: str


@dataclass(frozen=True, slots=True)
class Question:
    path: str
    visitor: Visitor
    query: Mapping[str, str] = field(default_factory=dict)
    form: Mapping[str, str] | None = None  # of a POST
    upload: Upload | None = None

    @property
    def address(self) -> str:
        return link(self.path, self.query)


class Reply(NamedTuple):
    body: bytes
    media_type: str
    status: int = 200
    headers: Mapping[str, str] = {}


def link(path: str, query: Mapping[str, object]) -> str:
    filled = urlencode({name: value for name, value in query.items() if value not in (None, "")}, safe="/:")
    return f"{path}?{filled}" if filled else path


def json_reply(data: object, status: int = 200) -> Reply:
    return Reply(
        json.dumps(data, allow_nan=False, separators=(",", ":")).encode(), "application/json", status
    )


def redirect(address: str) -> Reply:
    return Reply(b"", "text/plain", 303, {"Location": address})


def download(name: str, content: bytes, media_type: str) -> Reply:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Reply(content, media_type, headers={"Content-Disposition": disposition})


def within_the_page(address: str | None) -> str:
    """Where to go next, unless that would lead to another site."""
    plain = address and address.isascii() and address.isprintable() and "\\" not in address
    return address if address and plain and address[0] == "/" and address[:2] != "//" else "/"
