"""The names under [alarms.modbus]. One that stood for nothing would be a lamp that never lights."""

from collections.abc import Iterator, Mapping
from typing import get_args

from pressledger.service.errors import no_such
from pressledger.service.plant.alarms import Kind
from pressledger.service.plant.faults import Fault
from pressledger.service.plant.model import Plant


def faults(plant: Plant) -> Iterator[Fault]:
    if not (server := plant.alarms.modbus):
        return
    monitors = list(monitor_keys(plant))
    rests_on = tuple(
        (section,) for section in ("devices", "points", "presses", "controls", "sources", "limits")
    )
    for n, name in enumerate(server.averages):
        if name not in monitors:
            yield Fault(("alarms", "modbus", "averages", n), no_such("monitor", name, monitors), rests_on)
    keys = [
        f"{kind}/{subject}" for kind, subjects in _subjects(plant, monitors).items() for subject in subjects
    ]
    known = {*get_args(Kind), *("/".join(key.split("/")[:n]) for key in keys for n in range(2, 6))}
    for n, name in enumerate(server.alarms):
        if name not in known:
            yield Fault(("alarms", "modbus", "alarms", n), no_such("alarm", name, known), rests_on)


def monitor_keys(plant: Plant) -> Iterator[str]:
    """Those of `rules.monitors`, which needs a plant that has passed its checks."""
    for name, source in plant.sources.items():
        if source.rule not in ("rr", "kk-publication", "kk-packaging"):
            continue
        for id in (*source.presses, *source.existing):
            if not (press := plant.presses.get(id)) or not (
                control := plant.controls.get(press.control or "")
            ):
                continue
            if control.is_oxidizer and control.temperature and (source.rule == "rr" or not control.cems):
                yield f"{name}/{press.control}/temperature/{control.temperature}"
                if source.rule == "rr" and control.type == "catalytic_oxidizer" and control.bed_outlet:
                    yield f"{name}/{press.control}/rise/{control.temperature}"
            if source.rule != "rr" and (control.is_oxidizer or control.cems):
                yield from (f"{name}/{id}/capture/{point}" for test in press.tests for point in test.limits)
    yield from (f"{name}/{name}/limit/{limit.point}" for name, limit in plant.limits.items())


def _subjects(plant: Plant, monitors: list[str]) -> Mapping[Kind, list[str]]:
    """Of the kinds whose subjects the configuration names."""
    presses, meters = plant.presses.items(), [meter.point for meter in plant.meters]
    stations = [
        f"{id}/{name}" for id, press in presses for name, each in press.stations.items() if each.bypass
    ]
    return {
        "excursion": monitors,
        "warning": monitors,
        "downtime": monitors,
        "bypass": [id for id, press in presses if press.bypass] + stations,
        "hood": [id for id, press in presses if press.hood],
        "device": list(plant.devices),
        "sensor": [name for name, point in plant.points.items() if point.device or point.open],
        "meter_step": meters,
        "meter_flat": meters,
        "meter_coarse": meters,
        "month": list(plant.sources),
        "notice": list(plant.alarms.notices),
    }
