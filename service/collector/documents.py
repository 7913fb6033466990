"""JSON from outside, held to what both SQLite and PostgreSQL can store as it is."""

import json
import math
import re
from typing import Any

MAX_BYTES = 4 * 2**20
_MAX_DEPTH = 32
_TOO_DEEP = f"it is nested more than {_MAX_DEPTH} deep"
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class MalformedError(ValueError):
    """A message that cannot be collected. The text says why."""


def read_document(payload: bytes) -> dict[str, Any]:
    if len(payload) > MAX_BYTES:
        raise MalformedError(f"it is larger than {MAX_BYTES // 2**20} MiB")
    try:
        document = json.loads(payload.decode(), parse_int=_integer, parse_float=_real, parse_constant=_real)
    except UnicodeDecodeError:
        raise MalformedError("it is not UTF-8") from None
    except json.JSONDecodeError as error:
        raise MalformedError(f"it is not JSON: {error}") from None
    except RecursionError:
        raise MalformedError(_TOO_DEEP) from None
    if not isinstance(document, dict):
        raise MalformedError("it is not a JSON object")
    _check(document, depth=1)
    return document


def _integer(text: str) -> int:
    if len(text) > 20 or abs(int(text)) >= 2**63:
        raise MalformedError("it holds an integer beyond 64 bits")
    return int(text)


def _real(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise MalformedError("it holds a number that is not finite")
    return number


def _check(value: object, depth: int) -> None:
    if isinstance(value, str) and _UNSTORABLE.search(value):
        raise MalformedError("its text holds a NUL or half of a surrogate pair")
    if isinstance(value, dict | list):
        if depth > _MAX_DEPTH:
            raise MalformedError(_TOO_DEEP)
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(item, depth + 1)
