"""A press that runs with its bypass open or its hood off."""

from collections.abc import Iterator

from pressledger.service.alarms.conditions.scene import Scene
from pressledger.service.alarms.findings import Finding
from pressledger.service.plant.model import Plant
from pressledger.service.times import Millis


def bypass(scene: Scene, now: Millis) -> Iterator[Finding]:
    for name, press in scene.plant.presses.items():
        valves = {name: press.bypass} | {f"{name}/{id}": each.bypass for id, each in press.stations.items()}
        for subject, point in valves.items():
            if not point:
                continue
            position, runs = scene.value(point, now), scene.runs(press.running, now)
            if position == 0 or runs is False:
                if scene.is_active("bypass", subject):
                    state = "is closed" if position == 0 else f"no longer matters, as {name} has stopped"
                    yield Finding(
                        subject, False, f"Bypass {point} {state} ({_paragraph(scene.plant, name)})."
                    )
            elif position is None:
                yield Finding(subject, None)
            else:
                yield Finding(
                    subject,
                    True,
                    f"Bypass {point} is open while {name} {'runs' if runs else 'may be running'}; it must be "
                    f"closed for the exhaust to count as controlled ({_paragraph(scene.plant, name)}).",
                )


def hood(scene: Scene, now: Millis) -> Iterator[Finding]:
    for name, press in scene.plant.presses.items():
        if not press.hood:
            continue
        works, runs = scene.value(press.hood, now), scene.runs(press.running, now)
        if works or runs is False:
            if scene.is_active("hood", name):
                state = "is on" if works else f"no longer matters, as {name} has stopped"
                yield Finding(name, False, f"Hood {press.hood} {state} (40 CFR 60.445(g)).")
        elif works is None:
            yield Finding(name, None)
        else:
            coats = "coats" if runs else "may be coating"
            message = f"Hood {press.hood} is off while {name} {coats}; it must be on (40 CFR 60.445(g))."
            yield Finding(name, True, message)


def _paragraph(plant: Plant, press: str) -> str:
    """QQ and RR say nothing of bypasses, which leaves the general duty to keep a control in operation."""
    under_kk = any(source.under_kk and press in source.presses for source in plant.sources.values())
    return "40 CFR 63.828(a)(1)" if under_kk else "40 CFR 60.11(d)"
