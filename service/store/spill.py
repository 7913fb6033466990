"""Scratch space that moves from memory to a nameless file as it grows."""

import os
import tempfile
import weakref
from pathlib import Path
from typing import IO

from pressledger.service.store.files import explained

_IN_MEMORY = 1 << 18


class Spill:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._memory = bytearray()
        self._file: IO[bytes] | None = None
        self._size = 0

    def write(self, data: bytes) -> int:
        """Returns the offset at which to read it back."""
        offset = self._size
        if self._file is None and offset + len(data) <= _IN_MEMORY:
            self._memory += data
        else:
            with explained(self._folder):
                if self._file is None:
                    # Beside the store if it can be, since /tmp is often memory.
                    place = self._folder if os.access(self._folder, os.W_OK) else None
                    self._file = tempfile.TemporaryFile(dir=place, buffering=0)  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                done = 0
                while done < len(data):
                    done += os.pwrite(self._file.fileno(), data[done:], offset + done)
        self._size += len(data)
        return offset

    def read(self, offset: int, size: int) -> bytes:
        if self._file is None or offset < len(self._memory):
            return bytes(self._memory[offset : offset + size])
        with explained(self._folder):
            return os.pread(self._file.fileno(), size, offset)
