"""A three-hour average that has broken its limit, or is about to."""

from collections.abc import Iterator
from datetime import UTC

from pressledger.service.alarms.averages import Average, name_of
from pressledger.service.alarms.board import AVERAGES_LAST, parameter_now, samples_of
from pressledger.service.alarms.conditions.scene import Scene
from pressledger.service.alarms.findings import Finding
from pressledger.service.plant.fields import millis
from pressledger.service.rules.excursions import NOISE
from pressledger.service.rules.monitors import Monitor
from pressledger.service.times import LATEST, MINUTE, Millis, to_millis
from pressledger.service.views.tables import when
from pressledger.service.wording import amount, duration

# The deadband: a warning stands until the break is this much further off than it took to raise it.
_FURTHER_OFF = 1.25


def excursion(scene: Scene, _: Millis) -> Iterator[Finding]:
    for average in scene.board.averages:
        if going := average.excursion:
            since = when(going.start, scene.plant.zone)
            figures = _against(average, average.judged)
            yield Finding(
                average.key, True, f"{figures}, in an excursion since {since} ({average.citation})."
            )
        elif scene.is_active("excursion", average.key):
            figures = _against(average, average.judged)
            yield Finding(average.key, False, f"{figures} ({average.citation}).")


def warning(scene: Scene, now: Millis) -> Iterator[Finding]:
    averages, behind = {average.key: average for average in scene.board.averages}, scene.record_is_behind
    for key, monitor in scene.monitors.items():
        average, active = averages.get(key), scene.is_active("warning", key)
        if not (active or behind or (average and average.warning)):
            continue
        if scene.is_stopped(monitor, now):
            yield Finding(key, False, f"{_name(monitor)}: not judged while nothing runs.", at_once=True)
        elif scene.is_active("excursion", key) and (behind or (average and average.excursion)):
            yield Finding(key, False, f"{_name(monitor)}: the excursion has come.", at_once=True)
        elif behind:
            yield _without_the_record(scene, monitor, now)
        elif average is None or not _tells(average, now):
            yield Finding(key, None)
        else:
            yield _forecast(scene, average, active)


def _tells(average: Average, now: Millis) -> bool:
    is_fresh = abs(now - to_millis(average.as_of, UTC)) <= AVERAGES_LAST
    return is_fresh and not average.excursion and (average.counted or not average.operating)


def _forecast(scene: Scene, average: Average, active: bool) -> Finding:
    coming, within = average.warning, millis(scene.plant.alarms.warn_within) * (_FURTHER_OFF if active else 1)
    if coming and coming.minutes * MINUTE <= within:
        sentence = coming.message.removeprefix("At ").removesuffix(".")
        return Finding(average.key, True, f"{_name(average)}: at {sentence} ({average.citation}).")
    figures = _against(average, average.average)
    far = f"no excursion within {duration(within / MINUTE)}" if coming else "no excursion"
    return Finding(average.key, False, f"{figures}, and heads for {far} ({average.citation}).")


def _without_the_record(scene: Scene, monitor: Monitor, now: Millis) -> Finding:
    """No average can be had, so the value itself is held to the limit."""
    value = parameter_now(scene.plant, samples_of(scene.live), monitor, now)
    # A doubtful clock can put `now` before every test.
    limit = monitor.limit_at(now if scene.live.readings_count else LATEST)
    if value is None or not limit.is_set:
        return Finding(monitor.key, None)
    figures = _figures(value, limit.low, limit.high, monitor.unit)
    message = f"{_name(monitor)}: it is {figures}, while no average can be worked out ({monitor.citation})."
    return Finding(monitor.key, _broken(value, limit.low, limit.high) is not None, message)


def _against(average: Average, value: float | None) -> str:
    if value is None or average.limit is None:
        return f"{_name(average)}: the 3-hour average is not judged"
    return (
        f"{_name(average)}: the 3-hour average is {_figures(value, average.low, average.high, average.unit)}"
    )


def _figures(value: float, low: float | None, high: float | None, unit: str) -> str:
    if (broken := _broken(value, low, high)) is None:
        nearer = min((each for each in (low, high) if each is not None), key=lambda each: abs(each - value))
        return f"{amount(value, unit)}, inside its limit of {amount(nearer, unit, 6)}"
    # With as many figures as it takes to tell the two apart.
    digits = next((n for n in range(5, 9) if amount(value, unit, n) != amount(broken, unit, n)), 9)
    side = "under" if value < broken else "over"
    return f"{amount(value, unit, digits)}, {side} its limit of {amount(broken, unit, max(digits, 6))}"


def _broken(value: float, low: float | None, high: float | None) -> float | None:
    if low is not None and value < low - NOISE * abs(low):
        return low
    return high if high is not None and value > high + NOISE * abs(high) else None


def _name(of: Monitor | Average) -> str:
    """With its source, since two can hold one oxidizer to different limits."""
    name = name_of(of.subject, of.parameter, of.point)
    return name if of.source == of.subject else f"{name} for {of.source}"
