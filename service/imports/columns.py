"""Matches a header's cells, and names in cells, to those that are known."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

from pressledger.service.errors import no_such
from pressledger.service.imports.faults import CellError, quoted
from pressledger.service.imports.table import Table

_NOTE = re.compile(
    r"(.+?)[ ,_]*(?:\(([^()]*)\)|\[([^][]*)\]|((?:(?:wt|vol)\.? ?)?%|°[CF]))\*?", re.IGNORECASE
)
_LONGEST_NAME = 200


class Column(NamedTuple):
    position: int
    note: str  # what the header says after the name, such as a unit


def loose(name: str) -> str:
    """The same whatever its letter case, and whatever stands between its words."""
    return re.sub(r"[\s_.*-]+", "", name.casefold())


def spellings(names: Mapping[str, str]) -> dict[str, str]:
    """From each name and its other spellings, a look-up by loose spelling."""
    return {loose(each): name for name, others in names.items() for each in (name, *others.split())}


def near_miss(name: str, known: Iterable[str]) -> str | None:
    by_spelling = {loose(each): each for each in known}
    close = get_close_matches(loose(name[:_LONGEST_NAME]), by_spelling, n=1, cutoff=0.75)
    swapped = [each for each in by_spelling if len(each) == 3 and sorted(each) == sorted(loose(name))]
    return by_spelling[(close or swapped)[0]] if close or swapped else None


def find_id(name: str, ids: Collection[str]) -> str | None:
    """The id that is meant, whatever the letter case, unless two fit as well as each other."""
    if name in ids:
        return name
    for form in (str.casefold, loose):
        if len(fitting := [each for each in ids if form(each) == form(name)]) == 1:
            return fitting[0]
    return None


def resolve(what: str, name: str, ids: Collection[str]) -> str:
    if found := find_id(name, ids):
        return found
    raise CellError(no_such(what, name[:64], ids))


class Vocabulary:
    """The columns that one kind of file can have."""

    def __init__(self, name_of: Callable[[str], str | None], names: Collection[str]) -> None:
        """`name_of` gives a header cell's column. A cell that is nearly one of `names` is a mistake."""
        self._name_of, self._names = name_of, names

    def recognises(self, cell: str) -> bool:
        return self._read(cell) is not None

    def columns(self, table: Table, needed: Iterable[str] = ()) -> dict[str, Column]:
        found: dict[str, Column] = {}
        unknown = []
        faults, (_, row, cells) = table.faults, table.header
        for position, cell in enumerate(cells):
            if not (read := self._read(cell)):
                unknown.append(cell)
            elif read[0] in found:
                twin = cells[found[read[0]].position]
                faults.add(row, f"the columns {quoted(twin)} and {quoted(cell)} mean the same; keep one")
            else:
                found[read[0]] = Column(position, read[1])
        absent = [name for name in self._names if self._name_of(name) not in found]
        for cell in filter(None, unknown):
            if meant := self._meant(cell, absent):
                cure = "correct it, or rename it to something unlike that to leave it out"
                faults.add(row, f"no column {quoted(cell)}; did you mean {meant!r}? Either {cure}")
                found.setdefault(meant, Column(0, ""))
        for name in needed:
            if name not in found:
                faults.add(row, f"the column {name!r} is missing; add it to the header")
        faults.check()
        if left_out := list(filter(None, unknown)):
            faults.warn(f"columns that were left out: {', '.join(map(quoted, left_out))}")
        return found

    def _read(self, cell: str) -> tuple[str, str] | None:
        if not cell or len(cell) > _LONGEST_NAME:
            return None
        if name := self._name_of(cell):
            return name, ""
        if (match := _NOTE.fullmatch(cell)) and (name := self._name_of(match[1])):
            return name, (match[2] or match[3] or match[4] or "").strip()
        if cell.startswith("%") and (name := self._name_of(cell[1:].strip())):
            return name, "%"
        return None

    def _meant(self, cell: str, absent: Collection[str]) -> str | None:
        match = _NOTE.fullmatch(cell[:_LONGEST_NAME])
        name = match[1] if match else cell[:_LONGEST_NAME]
        words = re.split(r"[\W_]+", name.casefold())
        if "hap:NAME" in self._names and ("hap" in words or "haps" in words or ":" in name):
            return "hap:NAME" if not near_miss(words[0], ["ingredient"]) else "ingredient:NAME"
        if {"note", "notes", "comment", "comments", "description", "id", "code"} & set(words):
            return None
        begun = (known for known in absent if loose(known) in (words[0], "".join(words[:2])))
        return near_miss(name, absent) or next(begun, None)
