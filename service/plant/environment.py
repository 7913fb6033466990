"""PRESSLEDGER_SECTION__KEY: keys that the environment overrides."""

import os
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from pressledger.service.plant.faults import Fault, Place
from pressledger.service.plant.model import Plant
from pressledger.service.plant.secrets import FILE_SUFFIX

PREFIX = "PRESSLEDGER_"


class Override(str):
    """A variable's text. Whether 1234 is a number or a password is for its key to say."""


def apply_overrides(document: dict[str, Any], origins: dict[Place, str]) -> list[Fault]:
    """Changes the document, and notes in `origins` the variable behind each key that it sets."""
    variables = [name for name in os.environ if name.upper().startswith(PREFIX) and "__" in name]
    if not variables:
        return []
    return [*_misspelt(variables), *_merge(document, _overrides(), (), origins)]


def _overrides() -> dict[str, Any]:
    # Imported here, since most plants set no variable and it takes a tenth of a second.
    from pydantic.fields import FieldInfo
    from pydantic_settings import BaseSettings, EnvSettingsSource

    class Overrides(BaseSettings, enable_decoding=False, env_ignore_empty=True):
        pass

    source = EnvSettingsSource(Overrides, env_prefix=PREFIX, env_nested_delimiter="__")
    table = FieldInfo.from_annotation(dict)
    found = {name: source.explode_env_vars(name, table, source.env_vars) for name in Plant.model_fields}
    return {section: keys for section, keys in found.items() if keys}


def _misspelt(variables: list[str]) -> Iterator[Fault]:
    for variable in variables:
        section = variable[len(PREFIX) :].partition("__")[0].lower()
        close = get_close_matches(section, Plant.model_fields, n=1, cutoff=0.8)
        if close and section not in Plant.model_fields:
            yield Fault((), f"${variable} names no section; did you mean {PREFIX}{close[0].upper()}__…?")


def _merge(
    table: dict[str, Any], overrides: Mapping[str, Any], place: Place, origins: dict[Place, str]
) -> Iterator[Fault]:
    for name, value in overrides.items():
        # A variable's name has no letter case, hyphen or dot.
        key = next((key for key in table if re.sub(r"[.-]", "_", key.lower()) == name), name)
        here = (*place, key)
        if key not in table or not isinstance(value, dict):
            origins[here] = f"${PREFIX}{'__'.join(map(str, here)).upper()}"
        if not isinstance(value, dict):
            # A secret and its file are one key, given in two ways.
            table.pop(key.removesuffix(FILE_SUFFIX), None)
            table.pop(key + FILE_SUFFIX, None)
            table[key] = Override(value)
        elif isinstance(table.setdefault(key, {}), dict):
            yield from _merge(table[key], value, here, origins)
        else:
            yield Fault(
                here, f"a {PREFIX} variable can only override a key of a table; edit the file instead"
            )
