"""The configuration as the record keeps it: plain JSON, with no secret."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import SecretStr
from pydantic_core import to_jsonable_python

from pressledger.service.plant.model import Plant
from pressledger.service.plant.secrets import UNREAD, masked
from pressledger.service.plant.shapes import Shape, keys_of


def snapshot(plant: Plant) -> dict[str, Any]:
    """The same whether or not the secrets were read. Defaults are spelled out, as a release may move them."""
    document: dict[str, Any] = _plain(plant.model_dump(exclude_none=True))
    return document


def from_snapshot(document: Mapping[str, Any]) -> Plant:
    """Needs no driver and no file. It is not cross-checked again: it was in use, whatever is asked today."""
    return Plant.model_validate(_with_required_secrets(dict(document), Shape(table=Plant)))


def _with_required_secrets(value: Any, shape: Shape) -> Any:
    if isinstance(value, list) and shape.listed:
        return [_with_required_secrets(item, shape.listed) for item in value]
    if isinstance(value, dict) and shape.named:
        return {name: _with_required_secrets(item, shape.named) for name, item in value.items()}
    if isinstance(value, dict) and shape.table:
        value = dict(value)
        for name, key in keys_of(shape.table).items():
            if name in value:
                value[name] = _with_required_secrets(value[name], key.shape)
            elif key.field.is_required() and key.shape.takes(SecretStr):
                value[name] = UNREAD
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if not isinstance(item, SecretStr)}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    plain = to_jsonable_python(value, fallback=str)
    return masked(plain) if isinstance(plain, str) else plain
