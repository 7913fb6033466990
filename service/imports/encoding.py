"""Finds out how a text file is encoded."""

import codecs
import re
from pathlib import Path

from pressledger.service.imports.faults import Faults, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BLOCK = 1 << 20
_LETTER = r"[^\W\d_]"
# What other code pages look like when they are read as Windows-1252.
_GARBLED = re.compile(
    rf"[À-ÿ]{{4}}|{_LETTER}[¡-¬¯±-³¶-¹¼-¿\u201a\u201e\u2020\u2021\u2030\u2039\u203a\u02c6\u02dc]{_LETTER}"
    r"|[a-z][À-ÞŠŒŽŸ]|[ÂÃ][¡-¿]|[¡ø][CF]\b|[ƒ\ufffd]"
)


def find_encoding(path: Path, asked: str | None, faults: Faults) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if asked:
        try:
            "".encode(asked)
        except (LookupError, ValueError):
            raise faults.refusal(f"--encoding {quoted(asked)} is not known; give one like cp1250") from None
        return asked
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    if b"\0" in head:
        raise faults.refusal("this is not a CSV or xlsx file; save it as one")
    block = _first_block_not_utf8(path)
    return "utf-8" if block is None else _code_page(block, faults)


def _first_block_not_utf8(path: Path) -> bytes | None:
    with path.open("rb") as file:
        while block := file.read(_BLOCK) + file.readline(_BLOCK):
            try:
                codecs.utf_8_decode(block, "strict", False)
            except UnicodeDecodeError:
                return block
    return None


def _code_page(block: bytes, faults: Faults) -> str:
    """Nothing in a file names its code page. Only the Western one is assumed, and never silently."""
    cells = re.split(r"[,;\t\r\n]", block.decode("cp1252", "replace"))
    unusual = [cell for cell in cells if not cell.isascii()]
    if garbled := next(filter(_GARBLED.search, unusual), None):
        raise faults.refusal(
            f"{quoted(garbled)} is not UTF-8 or Western Windows text; save the file as CSV UTF-8, "
            "or name its code page, as in --encoding cp1250"
        )
    if example := next((cell for cell in unusual if re.search("[À-ÿ]", cell)), None):
        faults.warn(f"read as Windows-1252, as in {quoted(example)}; if that is wrong, give --encoding")
    return "cp1252"
