"""What an import is asked to do, and what it did."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["materials", "usage", "readings"]
DateOrder: TypeAlias = Literal["mdy", "dmy", "ymd"]
DecimalMark: TypeAlias = Literal["point", "comma"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """None leaves a matter to the file, which is refused if it does not settle it."""

    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    overlap: Literal["replace", "append"] | None = None  # for usage that lacks rows imported before
    dry_run: bool = False
    why: str = ""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The counts are of rows, or of readings."""

    kind: Kind
    file: str
    dry_run: bool
    added: int
    skipped: int  # on record already
    voided: int = 0
    conflicting: int = 0  # of the skipped readings, those whose value is not the one on record
    first: str | None = None  # the dates or times that the file covers, in ISO form
    last: str | None = None
    changes: tuple[str, ...] = ()  # materials and usage: a line for each row added or voided
    warnings: tuple[str, ...] = ()
