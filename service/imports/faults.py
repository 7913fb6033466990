"""Gathers what is wrong with a file, so that one attempt shows it all."""

from pressledger.service.errors import InputError
from pressledger.service.wording import printable

MOST_SHOWN = 20


class CellError(ValueError):
    """What is wrong with one cell, and the cure. Whoever catches it knows the place."""


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "…")


class Faults:
    def __init__(self, file: str) -> None:
        self.file = file
        self._faults: list[tuple[int, str]] = []
        self._warnings: dict[str, None] = {}

    def add(self, row: int, fault: str) -> None:
        """Stops the import once there are more faults than are shown."""
        self._faults.append((row, fault))
        if len(self._faults) > MOST_SHOWN:
            self.check()

    def check(self) -> None:
        if self._faults:
            faults = sorted(self._faults, key=lambda fault: fault[0])
            lines = [_one_line(f"{self.file} row {row}: {fault}") for row, fault in faults[:MOST_SHOWN]]
            more = "There are more faults. " if len(faults) > MOST_SHOWN else ""
            raise InputError(*lines, f"{more}Nothing was imported.")

    def refusal(self, fault: str) -> InputError:
        """For a fault of the file as a whole."""
        return InputError(_one_line(f"{self.file}: {fault}"))

    def warn(self, warning: str) -> None:
        self._warnings[_one_line(warning)] = None

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = tuple(self._warnings)
        if len(warnings) > MOST_SHOWN:
            return (*warnings[:MOST_SHOWN], f"and {len(warnings) - MOST_SHOWN} more")
        return warnings


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")
