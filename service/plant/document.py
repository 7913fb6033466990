"""From the bytes of plant.toml, as any editor saves them, to its tables."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pressledger.service.errors import InputError

LARGEST_MB = 5  # about 30,000 points

# UTF-32's marks come first, since one of them begins with one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_VALUE = r"^[^=#]*=\s*"
# What the parser's own words leave unsaid. The line is never shown, as it may hold a secret.
_CAUSES = {
    r"^[^\"'#]*[“”„\u2018’]|^[^\"#]*\"[^\"]*[“”]": 'these are curly quotes; type straight ones (")',
    r"^[^\"'#]*[\u00a0\u2000-\u200b\u202f\u3000\ufeff]": "a no-break or hidden space; retype the line",
    r"^[^\"'#]*[−–—]": "this is a dash from a word processor; type a plain minus (-)",
    r'^[^#]*"[^"]*\\(?!["\\])': (
        "a backslash between double quotes begins an escape; write a Windows path with forward slashes,"
        " and other text between single quotes"
    ),
    _VALUE + r"(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\s*(#|$)": "write true or false, in lower case",
    _VALUE + r"[-+]?\d+(,\d+)+(\.\d+)?\s*(#|$)": "write a number with a decimal point and no commas",
    _VALUE + r"\d{1,4}[/.]\d{1,2}[/.]\d{1,4}\s*(#|$)": "write a date like 2025-03-10",
    _VALUE + r"0\d+\s*(#|$)": "write a number with no zero in front",
    _VALUE + r"(?!true|false|0x)([-+]?[\d.]+\s*)?[A-Za-z°%/]": 'text needs quotes, as in "5 s" or "modbus"',
}


def read_document(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r+\n|\r", "\n", _decode(path, _content(path))).lstrip("\ufeff").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_explain(str(error), text.split(chr(10)))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: a value is far too long or too deeply nested; remove it") from None


def guessed_letters(path: Path) -> str:
    """The letters of a file that is not Unicode, which another Windows code page would read differently."""
    content = _content(path)
    if _encoding(content) != "cp1252":
        return ""
    return "".join(sorted({c for c in _decode(path, content) if c.isalpha() and not c.isascii()} - {"µ"}))


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_MB * 10**6 + 1)
    except FileNotFoundError:
        notepads = path.with_name(f"{path.name}.txt")
        cure = f"rename {notepads.name}" if notepads.exists() else "check the name, or run `pressledger init`"
        raise InputError(f"{path}: there is no such file; {cure}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; name a plant.toml that this user can read") from None
    if len(content) > LARGEST_MB * 10**6:
        raise InputError(f"{path}: over {LARGEST_MB} MB, the most for a configuration; is it the right file?")
    return content


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if 0 in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    try:
        content.decode()
    except UnicodeError:
        if not content.startswith(codecs.BOM_UTF8):
            return "cp1252"
    return "utf-8"


def _decode(path: Path, content: bytes) -> str:
    try:
        text = content.decode(_encoding(content))
        if "\0" not in text and not text.startswith("{\\rtf"):
            return text
    except UnicodeError:
        pass
    raise InputError(f"{path}: not plain text in a known encoding; save it as plain text, in UTF-8")


def _explain(complaint: str, lines: list[str]) -> str:
    position = _POSITION.fullmatch(complaint)
    if not position or not position[2]:
        number, what = len(lines), position[1] if position else complaint
    else:
        number, what = int(position[2]), position[1]
    if what.startswith("Cannot"):
        return f"line {number}: this key or table is given twice; keep one, or give it another name"
    line = lines[number - 1][:500]
    causes = (cause for pattern, cause in _CAUSES.items() if re.search(pattern, line))
    plain = f"not valid TOML ({what[:1].lower()}{what[1:100]}); look for a missing quote, bracket or ="
    return f"line {number}: {next(causes, plain)}"
