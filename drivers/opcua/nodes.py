"""Node ids as people write them: OPC 10000-6, 5.3.1.10 and 5.3.1.11."""

import re
from base64 import b64decode, b64encode
from typing import NamedTuple, Self
from urllib.parse import unquote
from uuid import UUID

_FORM = re.compile(r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)?(?P<kind>[isgb])=(?P<identifier>.+)")
_LONGEST = 4096


class NodeName(NamedTuple):
    namespace: int | str  # an index, or a URI that each session must look up
    identifier: int | str | UUID | bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        if len(text) > _LONGEST:
            raise ValueError(f"a node id has at most {_LONGEST} characters")
        if not (form := _FORM.fullmatch(text)):
            raise ValueError(
                f"{text!r} is not a node id; write it like 'nsu=urn:plant:inkroom;s=Yellow.Total' or "
                "'ns=2;i=7' (`pressledger probe URL` lists a server's nodes)"
            )
        index = int(form["index"] or 0)
        if index > 0xFFFF:
            raise ValueError(f"ns={index} is too large; a namespace index is at most 65535")
        namespace = unquote(form["uri"]) if form["uri"] else index
        return cls(namespace, _identifier(form["kind"], form["identifier"]))

    def __str__(self) -> str:
        if isinstance(self.namespace, str):
            prefix = f"nsu={self.namespace.replace('%', '%25').replace(';', '%3B')};"
        else:
            prefix = f"ns={self.namespace};" if self.namespace else ""
        match self.identifier:
            case int():
                return f"{prefix}i={self.identifier}"
            case UUID():
                return f"{prefix}g={self.identifier}"
            case bytes():
                return f"{prefix}b={b64encode(self.identifier).decode()}"
            case _:
                return f"{prefix}s={self.identifier}"


def _identifier(kind: str, text: str) -> int | str | UUID | bytes:
    if kind == "s":
        return text
    if kind == "i":
        if not re.fullmatch("[0-9]{1,10}", text) or int(text) > 0xFFFF_FFFF:
            raise ValueError(f"i= takes a whole number up to 4294967295; for a name, write s={text}")
        return int(text)
    try:
        return UUID(text) if kind == "g" else b64decode(text, validate=True)
    except ValueError:
        takes = "a GUID" if kind == "g" else "base64"
        raise ValueError(f"{kind}= takes {takes}; for a name, write s={text}") from None
