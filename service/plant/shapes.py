"""What a model's annotations say that a key can hold. It serves any model: ours or a driver's."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo


@dataclass(frozen=True, slots=True)
class Shape:
    types: tuple[type, ...] = ()  # of a single value
    choices: tuple[object, ...] = ()
    table: type[BaseModel] | None = None
    named: "Shape | None" = None  # of each value in a table whose keys are the user's own
    listed: "Shape | None" = None  # of each item in a list

    def takes(self, *kinds: type) -> bool:
        return any(issubclass(own, kinds) for own in self.types)


@dataclass(frozen=True, slots=True)
class Key:
    field: FieldInfo
    shape: Shape


@cache
def keys_of(model: type[BaseModel]) -> Mapping[str, Key]:
    """By the name that plant.toml uses."""
    return {
        field.alias or name: Key(field, _shape(field.annotation))
        for name, field in model.model_fields.items()
    }


def _shape(annotation: Any) -> Shape:
    types: list[type] = []
    choices: list[object] = []
    table = named = listed = None
    for option in _options(annotation):
        kind, arguments = get_origin(option) or option, get_args(option)
        if kind is Literal:
            choices += arguments
            types += map(type, arguments)
        elif kind is NoneType or kind is Any or not isinstance(kind, type):
            continue
        elif issubclass(kind, BaseModel):
            table = kind
        elif issubclass(kind, Mapping):
            named = _shape(arguments[-1] if arguments else Any)
        elif issubclass(kind, Collection) and arguments:
            listed = _shape(arguments[0])
        else:
            types.append(kind)
    return Shape(tuple(dict.fromkeys(types)), tuple(choices), table, named, listed)


def _options(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _options(arguments[0])
    elif origin in (Union, UnionType):
        for argument in arguments:
            yield from _options(argument)
    else:
        yield annotation
