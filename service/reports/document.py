"""A report in words and tables, ready to be set as a PDF or a workbook. All of its text is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pressledger.service.reports.model import Chart
from pressledger.service.views.tables import Table


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    new_page: bool = False


@dataclass(frozen=True, slots=True)
class Text:
    text: str
    strong: bool = False


@dataclass(frozen=True, slots=True)
class Fields:
    """Labels, each with its value."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True, slots=True)
class Certification:
    """Left for a person to fill in."""

    statement: str
    blanks: Sequence[str]


Block: TypeAlias = Heading | Text | Fields | Table | Chart | Certification


@dataclass(frozen=True, slots=True)
class Document:
    title: str
    subtitle: str
    footer: str
    draft: bool
    wide: bool
    blocks: Sequence[Block]
