"""What a logger would have read, had it been there."""

from dataclasses import dataclass
from typing import Self, TextIO

import numpy as np

from pressledger.simulators.cycle import MINUTE, Times, Values
from pressledger.simulators.devices import DEVICE_OF
from pressledger.simulators.model import Model

_SILENCING = ("down", "stall", "drop", "garbage")
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class History:
    times: Times
    values: dict[str, Values]  # by point; NaN for a broken sensor or a device that gave no usable answer

    @classmethod
    def of(cls, model: Model, start: int, end: int, step: int = MINUTE) -> Self:
        """A reading of every point at `start` and each `step` after it, until just before `end`."""
        times = np.arange(start, end, step, dtype=np.int64)
        values = {point: model.values(point, times) for point in DEVICE_OF}
        for point, device in DEVICE_OF.items():
            for kind in _SILENCING:
                values[point][model.faults.during(kind, device, times)] = np.nan
        return cls(times, values)

    def write_csv(self, file: TextIO) -> None:
        """In the wide form that `pressledger import readings` takes."""
        file.write(",".join(("time", *self.values)) + "\n")
        row = "%s+00:00" + ",%.12g" * len(self.values) + "\n"
        for first in range(0, len(self.times), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            stamps = np.datetime_as_string(self.times[part].astype("datetime64[ms]")).tolist()
            columns = (column[part].tolist() for column in self.values.values())
            file.write(
                "".join(row % cells for cells in zip(stamps, *columns, strict=True)).replace("nan", "NaN")
            )
