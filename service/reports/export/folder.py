"""The export's folder, which hashes each file as it is finished."""

import csv
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from pressledger.service.wording import csv_cell

MANIFEST = "manifest.sha256"


class Folder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._hashes: dict[str, str] = {}

    @contextmanager
    def text(self, name: str, encoding: str = "utf-8") -> Iterator[TextIO]:
        with self._place(name).open("x", encoding=encoding, newline="") as file:
            yield file
        self._seal(name)

    def write(self, name: str, content: bytes) -> None:
        with self._place(name).open("xb") as file:
            file.write(content)
        self._seal(name)

    def json(self, name: str, content: object) -> None:
        self.write(name, json.dumps(content, indent=1).encode() + b"\n")

    def table(self, name: str, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
        """For people's text: with the mark by which Excel knows UTF-8, and with no cell that is a formula."""
        with self.text(name, "utf-8-sig") as file:
            writer = csv.writer(file)
            writer.writerow(columns)
            writer.writerows(map(_cell, row) for row in rows)

    def finish(self) -> int:
        """Writes the manifest as `sha256sum -c` reads it, and returns the number of files."""
        lines = (f"{digest}  {name}\n" for name, digest in sorted(self._hashes.items()))
        self.write(MANIFEST, "".join(lines).encode())
        return len(self._hashes)

    def _place(self, name: str) -> Path:
        path = self._path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _seal(self, name: str) -> None:
        with (self._path / name).open("rb") as file:
            os.fsync(file.fileno())
            self._hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()


def _cell(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    return csv_cell(
        json.dumps(value, ensure_ascii=False) if isinstance(value, list | tuple | dict) else value
    )
