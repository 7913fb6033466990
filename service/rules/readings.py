"""One point's readings, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pressledger.drivers import Quality

Times: TypeAlias = NDArray[np.int64]
Values: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

NO_SOURCE_TIME = 0
QUALITY_NAMES = {quality.value: quality.name.lower() for quality in Quality}


@dataclass(frozen=True, slots=True, eq=False)
class Readings:
    """Columns of equal length, oldest first. They may be shared, so treat them as read-only."""

    time: Times
    value: Values  # as read, even where it is bad; NaN where there was none
    quality: NDArray[np.uint8]
    imported: Mask
    code: NDArray[np.uint32]  # the protocol's own status
    source_time: Times  # the device's own timestamp, or NO_SOURCE_TIME

    @classmethod
    def of(
        cls,
        time: ArrayLike = (),
        value: ArrayLike = (),
        quality: ArrayLike = Quality.GOOD,
        *,
        imported: ArrayLike = False,
        code: ArrayLike = 0,
        source_time: ArrayLike = NO_SOURCE_TIME,
    ) -> Self:
        """A column that is given as one value takes no memory."""
        times = np.asarray(time, np.int64)

        def column(values: ArrayLike, dtype: type[np.generic]) -> NDArray[Any]:
            array = np.asarray(values, dtype)
            return array if array.shape == times.shape else np.broadcast_to(array, times.shape)

        return cls(
            times,
            column(value, np.float64),
            column(quality, np.uint8),
            column(imported, np.bool_),
            column(code, np.uint32),
            column(source_time, np.int64),
        )

    @classmethod
    def merge(cls, parts: Sequence[Self]) -> Self:
        """In time order. Readings of the same instant keep the order in which they are given."""
        parts = [part for part in parts if len(part)]
        if len(parts) <= 1:
            return parts[0] if parts else cls.of()
        whole = cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
        return whole.in_time_order()

    def in_time_order(self) -> Self:
        if (self.time[1:] >= self.time[:-1]).all():
            return self
        return self[np.argsort(self.time, kind="stable")]

    @property
    def good(self) -> Mask:
        return np.asarray(self.quality == Quality.GOOD.value)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: slice | Mask | NDArray[np.intp]) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))
