"""Readies the tables of plant.toml for any model, validates them, and gathers the faults."""

import datetime as dt
import os
import re
import tomllib
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path, PurePath
from typing import Any, TypeVar

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_core import ErrorDetails

from pressledger.service.errors import no_such
from pressledger.service.plant.complaints import complaint, wanted
from pressledger.service.plant.environment import Override
from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.secrets import FILE_SUFFIX, UNREAD, masked, read_secret
from pressledger.service.plant.shapes import Key, Shape, keys_of

ModelT = TypeVar("ModelT", bound=BaseModel)


class Tables:
    def __init__(self, folder: Path, secrets: bool) -> None:
        self.folder = folder
        self.faults: dict[Place, str] = {}
        self.unknowable: set[Place] = set()  # keys that a fault elsewhere has left unsaid
        self._reads_secrets = secrets
        self._secrets: set[str] = set()
        self._keys: dict[Place, dict[str, Key]] = {}  # of each table that has been readied

    def fault(self, place: Place, message: str) -> None:
        """The first fault of a key is the one that is told."""
        self.faults.setdefault(place, masked(message))

    def told(self) -> Iterator[Fault]:
        """Less the missing keys that another fault accounts for."""
        for place, message in self.faults.items():
            unsaid = any(place[:depth] in self.unknowable for depth in range(1, len(place) + 1))
            if not (unsaid and message.startswith("missing")):
                yield Fault(place, message)

    def ready(self, table: Mapping[str, Any], model: type[BaseModel], place: Place) -> dict[str, Any]:
        """A copy with paths made absolute, secrets fetched, and overrides given their types."""
        keys = keys_of(model)
        self._keys.setdefault(place, {}).update(keys)
        result = dict(table)
        for name, key in keys.items():
            if isinstance(result.get(name.lower()), Override):
                result[name] = result.pop(name.lower())
            if key.shape.takes(SecretStr) and name + FILE_SUFFIX not in keys:
                self._fetch_secret(result, name, key, place)
            default = key.field.default
            if name not in result and isinstance(default, PurePath | BaseModel):
                result[name] = str(default) if isinstance(default, PurePath) else _as_table(default)
            if name in result:
                result[name] = self._value(result[name], key.shape, (*place, name))
        return result

    def validate(self, table: Mapping[str, Any], model: type[ModelT], place: Place) -> ModelT | None:
        try:
            return model.model_validate(table)
        except ValidationError as failure:
            # Of a union's several complaints, a validator's own says the most.
            for error in sorted(failure.errors(), key=lambda error: error["type"] != "value_error"):
                self._complain(error, (*place, *place_of(error, table)), model, len(place))
        return None

    def _value(self, value: Any, shape: Shape, place: Place) -> Any:
        if isinstance(value, Override):
            value = _typed(value, shape)
        if isinstance(value, dict) and shape.table:
            return self.ready(value, shape.table, place)
        if isinstance(value, dict) and shape.named:
            return {name: self._value(item, shape.named, (*place, name)) for name, item in value.items()}
        if isinstance(value, list) and shape.listed:
            return [self._value(item, shape.listed, (*place, n)) for n, item in enumerate(value)]
        try:
            return self._single(value, shape, place)
        except ValueError as error:
            self.fault(place, str(error))
            return value

    def _single(self, value: Any, shape: Shape, place: Place) -> Any:
        # pydantic would take true for 1, and a number for a date.
        if isinstance(value, bool) and shape.types and not shape.takes(bool):
            raise ValueError(f"must be {wanted(shape, place)}, not true or false")
        if shape.takes(dt.date) and not shape.takes(str, int, float):
            return _date(value, wanted(shape, place))
        if isinstance(value, str) and shape.takes(SecretStr):
            value = SecretStr(value)
        if isinstance(value, SecretStr):
            self._secrets.add(value.get_secret_value())
        if isinstance(value, str) and shape.takes(PurePath):
            return self.folder / _path(value)
        return value

    def _fetch_secret(self, table: dict[str, Any], name: str, key: Key, place: Place) -> None:
        here, file = (*place, name + FILE_SUFFIX), table.pop(name + FILE_SUFFIX, None)
        if file is None:
            if key.field.is_required() and not self._reads_secrets:
                table.setdefault(name, UNREAD)  # it may be in the daemon's environment alone
            return
        if name in table:
            self.fault(here, f"{name} is given too; keep one of them")
        table[name] = UNREAD
        try:
            if not isinstance(file, str):
                raise ValueError("must be the name of a file or a credential, in quotes")
            path = _path(file)
            if self._reads_secrets:
                table[name] = read_secret(path, self.folder)
        except ValueError as error:
            self.fault(here, str(error))

    def _complain(self, error: ErrorDetails, place: Place, model: type[BaseModel], depth: int) -> None:
        if error["type"] == "extra_forbidden":
            self.unknown_key(place)
            return
        message = complaint(error, _shape_at(Shape(table=model), place[depth:]), place)
        for secret in self._secrets:
            message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message) if secret else message
        self.fault(place, message)

    def unknown_key(self, place: Place) -> None:
        keys, name = self._keys.get(place[:-1], {}), str(place[-1])[:80]
        known = [*keys, *(key + FILE_SUFFIX for key in keys if keys[key].shape.takes(SecretStr))]
        self.fault(place, no_such("key" if place[:-1] else "section", name, known))
        self.unknowable.update((*place[:-1], meant) for meant in get_close_matches(name.lower(), known, n=1))


def place_of(error: ErrorDetails, table: Any) -> Place:
    """An error's location, less the steps that pydantic adds for a union's members."""
    place: list[str | int] = []
    for step in error["loc"]:
        if step in _steps(table):
            place.append(step)
            table = table[step]
    return (*place, error["loc"][-1]) if error["type"] == "missing" else tuple(place)


def _steps(value: object) -> Container[object]:
    return value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()


def _shape_at(shape: Shape, place: Place) -> Shape:
    for step in place:
        key = keys_of(shape.table).get(str(step)) if shape.table else None
        shape = key.shape if key else (shape.listed if isinstance(step, int) else shape.named) or Shape()
    return shape


def _as_table(default: BaseModel) -> dict[str, Any]:
    """A section that is left out still has default paths to be made absolute."""
    return default.model_dump(mode="json", by_alias=True, exclude_unset=True)


def _typed(text: str, shape: Shape) -> Any:
    is_text = shape.takes(str, SecretStr, PurePath)
    if not is_text and (shape.takes(int, float, dt.date) or not shape.types):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {text}")["value"]
    return str(text)


def _date(value: Any, wanted: str) -> dt.date:
    if isinstance(value, str):
        with suppress(ValueError):
            value = (dt.datetime if len(value) > len("2025-03-10") else dt.date).fromisoformat(value)
    if not isinstance(value, dt.date):
        raise ValueError(f"must be {wanted}")
    if not 1900 < value.year < 2200:
        raise ValueError(f"{value} is not between 1900 and 2200; check the year")
    return value


def _path(text: str) -> str:
    # Between double quotes, the \t and \n of "C:\temp\new" have become a tab and a line break.
    if re.search(r"[\x00-\x1f]", text) or (os.name != "nt" and re.search(r"\\|^[A-Za-z]:/", text)):
        raise ValueError("this is a Windows path, or has a backslash; write one of this machine's, with /")
    if not text.strip() or len(text) > 1000:
        raise ValueError("must name a file or folder, in at most 1,000 characters")
    return os.path.expanduser(text)  # noqa: PTH111 (pathlib's raises where there is no such home)
