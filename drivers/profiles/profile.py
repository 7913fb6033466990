"""Finds a profile, and lays a plant's own keys over it."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError

Keys: TypeAlias = dict[str, Any]

_BUILT_IN = Path(__file__).parent


class ProfilePoint(BaseModel):
    """Keys that are not listed here are the point's own, as in plant.toml."""

    model_config = ConfigDict(extra="allow", frozen=True)

    optional: bool = False
    """Read only if the plant has a table for it."""
    instead_of: str | None = None
    """The point that is left out when the plant takes this one."""
    needs: dict[str, str] = {}
    """Keys that only the plant can know, each with a hint."""


class Profile(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    model: str
    """The make and model, as reports should name it."""
    source: str
    """Where the register map is from."""
    tried_on_hardware: bool
    device: Keys
    points: dict[str, ProfilePoint] = Field(min_length=1)


def _files(folders: Sequence[Path]) -> dict[str, Path]:
    """A plant's own profile takes the place of a built-in one of the same name."""
    return {path.stem: path for folder in (_BUILT_IN, *reversed(folders)) for path in folder.glob("*.toml")}


def profile_names(folders: Sequence[Path] = ()) -> list[str]:
    return sorted(_files(folders))


def _read_utf8(path: Path) -> Keys:
    return tomllib.loads(path.read_text(encoding="utf-8-sig"))


def find_profile(
    name: str, folders: Sequence[Path] = (), read: Callable[[Path], Keys] = _read_utf8
) -> Profile:
    files = _files(folders)
    if name not in files:
        raise LookupError(f"no profile {name!r}; {_suggest(name, sorted(files))}")
    path = files[name]
    try:
        return Profile.model_validate(read(path))
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].lower()}" for fault in error.errors())
        raise ValueError(
            f"{path}: {'; '.join(faults)}; a profile has model, source, tried_on_hardware, device and points"
        ) from None
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {error}; it must be a readable TOML file in UTF-8") from None


def apply_profile(
    profile: Profile, device_id: str, device_table: Keys, point_tables: Mapping[str, Keys]
) -> tuple[Keys, dict[str, Keys]]:
    """The device's table and its points' tables, filled in. Other devices' points are left out.

    A profile's point is named DEVICE_POINT, unless the plant takes it with `profile_point` under a name of
    its own. Either way the plant's keys win.
    """
    device = _overlay(profile.device, {key: value for key, value in device_table.items() if key != "profile"})
    if device.get("driver") != profile.device.get("driver", device.get("driver")):
        raise ValueError(f"the profile is for the {profile.device['driver']} driver; remove the driver key")
    usual = {f"{device_id}_{key}": key for key in profile.points}
    own = {
        name: table
        for name, table in point_tables.items()
        if table.get("device", device_id if name in usual else None) == device_id
    }
    taken = [table.get("profile_point", usual.get(name)) for name, table in own.items()]
    taken += [point.instead_of for key, point in profile.points.items() if key in taken]
    for name, key in usual.items():
        if key not in taken and not profile.points[key].optional:
            if name in point_tables:
                raise ValueError(
                    f"the profile's {key!r} would be point {name!r}, which is in use; rename that"
                )
            own[name] = {}
    points = {name: _fill(profile, name, usual.get(name), table) for name, table in own.items()}
    return device, {name: table | {"device": device_id} for name, table in points.items()}


def _fill(profile: Profile, name: str, usual_key: str | None, table: Keys) -> Keys:
    table = dict(table)
    key = table.pop("profile_point", usual_key)
    if key is None:
        return table
    if not isinstance(key, str) or key not in profile.points:
        cure = _suggest(str(key), list(profile.points))
        raise ValueError(f"points.{name}.profile_point: the profile has no {key!r}; {cure}")
    point = profile.points[key]
    if missing := [f"{need} ({hint})" for need, hint in point.needs.items() if need not in table]:
        raise ValueError(
            f"the profile cannot know everything; under [points.{name}] give {', '.join(missing)}"
        )
    return _overlay({"description": profile.model} | (point.model_extra or {}), table)


def _overlay(under: Keys, over: Keys) -> Keys:
    merged = deepcopy(under)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overlay(merged[key], value) if both_tables else value
    return merged


def _suggest(name: str, known: Sequence[str]) -> str:
    close = get_close_matches(name.lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
