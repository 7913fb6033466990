"""The configuration as the record keeps it: plain JSON, with no secret."""

import math
import re
from collections.abc import Mapping
from typing import Any

from pydantic import SecretStr
from pydantic_core import to_jsonable_python

from pressledger.service.plant.model import Plant


def snapshot(plant: Plant) -> dict[str, Any]:
    """The same whether or not the secrets were read. Defaults are spelled out, as a release may move them."""
    document: dict[str, Any] = _plain(plant.model_dump(exclude_none=True))
    return document


def from_snapshot(document: Mapping[str, Any]) -> Plant:
    """Needs no driver and no file. It is not cross-checked again: it was in use, whatever is asked today."""
    return Plant.model_validate(document)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if not isinstance(item, SecretStr)}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    plain = to_jsonable_python(value, fallback=str)
    return re.sub(r"://.*@", "://***@", plain) if isinstance(plain, str) else plain
