"""A device that does not answer, and a point that is bad although its device does."""

from collections.abc import Iterator

from pressledger.drivers import Quality
from pressledger.service.acquisition.latest import Sample
from pressledger.service.alarms.conditions.scene import Scene
from pressledger.service.alarms.findings import Finding
from pressledger.service.plant.secrets import masked
from pressledger.service.times import Millis

_MOST_APART = 5  # more bad points than this on one device are one alarm
_FAULTS = {
    Quality.NO_RESPONSE: "the device gives no answer for it",
    Quality.REFUSED: "the device says that it has no such register or node",
    Quality.SENSOR_FAULT: "the device reports a sensor fault",
    Quality.UNCERTAIN: "the device doubts the value",
    Quality.NOT_A_NUMBER: "its value is not a number",
    Quality.OUT_OF_RANGE: "its value is outside its valid range",
    Quality.INCONSISTENT: "its limit switches show it neither open nor closed",
}


def device(scene: Scene, now: Millis) -> Iterator[Finding]:
    for name, health in scene.live.devices.items():
        if health.online:
            if scene.is_active("device", name):
                yield Finding(name, False, f"Device {name} answers again{_citation(scene)}.")
        elif health.online is None or _is_off_with_its_presses(scene, name, now):
            yield Finding(name, None)
        else:
            lost = _points(scene.points_by_device.get(name, []))
            reason = masked(health.error or "no answer").rstrip(".")
            yield Finding(
                name, True, f"Device {name} is down, so {lost} unknown{_citation(scene)}: {reason}."
            )


def sensor(scene: Scene, now: Millis) -> Iterator[Finding]:
    """Only the points of a device that has given a bad reading, or has an alarm, are gone through."""
    points, latest = scene.plant.points, scene.live.latest
    active = [alarm.subject for alarm in scene.board.alarms if alarm.kind == "sensor" and not alarm.cleared]
    for name, health in scene.live.devices.items():
        own = [
            each
            for each in active
            if each == f"{name}/all" or (each in points and points[each].device == name)
        ]
        if not health.online:
            yield from (Finding(subject, None) for subject in own)
        elif own or health.bad_readings != scene.bad_readings.get(name, 0):
            counted = health.bad_readings
            samples = ((point, latest.get(point)) for point in scene.points_by_device.get(name, ()))
            if not (bad := {point: sample for point, sample in samples if sample and sample.quality}):
                scene.bad_readings[name] = counted
            yield from _bad_points(scene, name, bad, own, now)
    for name in scene.valves:
        sample = latest.get(name)
        if sample and sample.quality is Quality.INCONSISTENT:
            yield _bad_point(name, sample)
        elif sample is None or sample.quality:  # a switch is bad, and has an alarm of its own
            yield Finding(name, None)


def _bad_points(
    scene: Scene, device: str, bad: dict[str, Sample], active: list[str], now: Millis
) -> Iterator[Finding]:
    if len(bad) > _MOST_APART:
        yield Finding(f"{device}/all", True, f"Device {device} answers, but {_points(list(bad))} bad.")
        yield from (Finding(point, None) for point in active if point in bad)
    else:
        for point, sample in bad.items():
            yield Finding(point, None) if _is_cold(scene, point, sample, now) else _bad_point(point, sample)
    for point in active:
        if point in scene.plant.points and point not in bad:
            yield Finding(point, False, f"Point {point} gives good readings again.")


def _bad_point(point: str, sample: Sample) -> Finding:
    code = f" (code {sample.code:#x})" if sample.code else ""
    why = _FAULTS.get(sample.quality, "its reading is bad")
    return Finding(point, True, f"Point {point} is unknown: {why}{code}.")


def _is_cold(scene: Scene, point: str, sample: Sample, now: Millis) -> bool:
    """An oxidizer that is shut down with its presses can fall below what `valid` allows."""
    valid = scene.plant.points[point].valid
    if sample.quality is not Quality.OUT_OF_RANGE or not valid or (sample.value or 0) > valid[0]:
        return False
    watching = [monitor for monitor in scene.monitors.values() if point in monitor.points]
    return bool(watching) and all(scene.is_stopped(monitor, now) for monitor in watching)


def _is_off_with_its_presses(scene: Scene, device: str, now: Millis) -> bool:
    """What `when_unknown = "stopped"` says of a PLC."""
    plant = scene.plant
    running = (press.running for press in plant.presses.values())
    own = [point for point in running if point and plant.points[point].device == device]
    return bool(own) and all(scene.runs(point, now) is False for point in own)


def _citation(scene: Scene) -> str:
    """Of the duty to record when a monitor is out of action."""
    under_kk = [source.under_kk for source in scene.plant.sources.values()]
    return f" (40 CFR {'63.10(c)(5)' if any(under_kk) else '60.7(b)'})" if under_kk else ""


def _points(names: list[str]) -> str:
    if len(names) > 3:
        return f"{', '.join(names[:2])} and {len(names) - 2} more points are"
    return f"{', '.join(names[:-1])} and {names[-1]} are" if len(names) > 1 else f"{''.join(names)} is"
