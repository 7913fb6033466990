"""The newest readings as the record has them, in the form that the poller keeps its own."""

import math
from collections.abc import Iterable

from pressledger.drivers import Quality
from pressledger.service.acquisition.latest import Sample
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.times import Millis


def stored_samples(plant: Plant, store: Store, points: Iterable[str]) -> dict[str, Sample]:
    if not (series := [plant.series(point) for point in points]):
        return {}
    return {
        point: Sample(
            int(last.time[0]),
            value if math.isfinite(value := float(last.value[0])) else None,
            Quality(last.quality[0]),
            int(last.code[0]),
        )
        for point, last in store.readings.latest(series).items()
    }


def last_good_value(plant: Plant, store: Store, point: str, now: Millis) -> float | None:
    series = plant.series(point)
    if (time := store.readings.before(series, now + 1, good=True)) is None:
        return None
    readings = store.readings.between(series, time, time + 1)
    return float(readings.value[readings.good][-1])
