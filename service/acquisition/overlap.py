"""What the record already holds from later than now, which it never does while the clock is right."""

from dataclasses import dataclass

from pressledger.service.plant.model import Plant, Series
from pressledger.service.store import Store
from pressledger.service.times import LATEST, Millis

_WITNESSES_A_DEVICE = 2  # a device's points are logged together, so a few speak for all


@dataclass(frozen=True, slots=True)
class Overlap:
    next: Millis  # the first good reading to come
    last: Millis
    in_a_hole: bool  # the readings on either side of now are further apart than any reading stands
    fits_the_hole: bool  # all from `next` to `last` could have been taken since the hole began


def find_overlap(store: Store, plant: Plant, now: Millis) -> Overlap | None:
    witnesses = _witnesses(plant)
    with store.reading():
        coming = (store.readings.after(series, now, good=True) for series in witnesses)
        if (first := min(filter(None, coming), default=None)) is None:
            return None
        last = last_good_reading(store, plant, before=LATEST) or first
        previous = last_good_reading(store, plant, before=now)
    stands = max(plant.max_age(series.point) for series in witnesses)
    return Overlap(
        next=first,
        last=last,
        in_a_hole=first > now and (previous is None or first - previous > stands),
        fits_the_hole=previous is not None and last - first <= now - previous,
    )


def last_good_reading(store: Store, plant: Plant, before: Millis) -> Millis | None:
    times = (store.readings.before(series, before, good=True) for series in _witnesses(plant))
    return max(filter(None, times), default=None)


def _witnesses(plant: Plant) -> list[Series]:
    by_device: dict[str, list[Series]] = {}
    for name, point in plant.points.items():
        if point.device:
            by_device.setdefault(point.device, []).append(plant.series(name))
    return [series for points in by_device.values() for series in points[:_WITNESSES_A_DEVICE]]
