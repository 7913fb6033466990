"""The font, and text made fit for it. The fonts that every PDF reader has lack most accented letters."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from io import BytesIO

from reportlab.lib import colors
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from pressledger.service.wording import printable

PLAIN, BOLD = "DejaVuSansCondensed", "DejaVuSansCondensed-Bold"
INK, FAINT, RULE, TINT, ALERT = map(colors.HexColor, ("#111111", "#555555", "#bbbbbb", "#eceff2", "#b3261e"))
_WORD = re.compile(r"\S+(?:(?<=\d) [°%]\S*)?")  # a number stays with its degrees or percent


@cache
def _characters() -> frozenset[int]:
    """Registers both weights, and returns what both can print."""
    fonts = [
        TTFont(name, BytesIO(files(__package__).joinpath("fonts", f"{name}.ttf").read_bytes()))
        for name in (PLAIN, BOLD)
    ]
    for font in fonts:
        pdfmetrics.registerFont(font)
    return frozenset(fonts[0].face.charToGlyph).intersection(fonts[1].face.charToGlyph)


class Lettering:
    """Prints what it can, and spells out the rest as [U+4E2D], so that nothing is lost unseen."""

    def __init__(self) -> None:
        self._characters = _characters()
        self.spelled_out = False

    def __call__(self, text: str) -> str:
        text = printable(text)
        return text if text.isascii() else "".join(map(self._letter, unicodedata.normalize("NFC", text)))

    def _letter(self, letter: str) -> str:
        # Scripts that run from right to left would come out backwards.
        backwards = unicodedata.bidirectional(letter) in ("R", "AL")
        if letter == "\n" or (ord(letter) in self._characters and ord(letter) <= 0xFFFF and not backwards):
            return letter
        self.spelled_out = True
        return f"[U+{ord(letter):04X}]"


@lru_cache(maxsize=4096)
def width(text: str, font: str, size: float) -> float:
    return float(pdfmetrics.stringWidth(text, font, size))


def words(text: str) -> list[str]:
    return _WORD.findall(text)


def wrapped(text: str, font: str, size: float, room: float) -> list[str]:
    """Broken between words, and inside one that is too long by itself."""
    lines, space = [], width(" ", font, size)
    for paragraph in text.split("\n"):
        if width(paragraph, font, size) <= room:
            lines.append(paragraph)
            continue
        line: list[str] = []
        used = -space
        for piece in (piece for word in words(paragraph) for piece in _pieces(word, font, size, room)):
            if line and used + space + width(piece, font, size) > room:
                lines.append(" ".join(line))
                line, used = [], -space
            line.append(piece)
            used += space + width(piece, font, size)
        lines.append(" ".join(line))
    return lines


def shortened(text: str, font: str, size: float, room: float) -> str:
    first, *rest = _pieces(" ".join(text.split()), font, size, room - width("…", font, size))
    return first + "…" * bool(rest)


def _pieces(word: str, font: str, size: float, room: float) -> Iterator[str]:
    first, used = 0, 0.0
    if width(word, font, size) > room:
        for index, letter in enumerate(word):
            used += width(letter, font, size)
            if used > room and index > first:
                yield word[first:index]
                first, used = index, width(letter, font, size)
    yield word[first:]
