"""The lines that can take a dryer's exhaust past its control, 63.828(a)(1)."""

from typing import NamedTuple

from pressledger.service.plant.equipment import Press, Station
from pressledger.service.plant.fields import Safeguard
from pressledger.service.plant.model import Plant

CITATIONS: dict[Safeguard, str] = {
    "indicator": "63.828(a)(1)(i)",
    "car_seal": "63.828(a)(1)(ii)",
    "monitor": "63.828(a)(1)(iii)",
    "shutdown": "63.828(a)(1)(iv)",
}


class BypassLine(NamedTuple):
    press: str
    station: str | None  # None: the whole press
    point: str | None  # None: its position is not logged
    safeguard: Safeguard
    inspected: bool  # whether it must be, monthly

    @property
    def name(self) -> str:
        return f"{self.press}/{self.station}" if self.station else self.press


def bypass_lines(plant: Plant) -> list[BypassLine]:
    """Only `kk-packaging` asks for inspections. Elsewhere the plant does, by naming a safeguard."""
    packaging = {
        press for each in plant.sources.values() if each.rule == "kk-packaging" for press in each.presses
    }
    lines = []
    for name, press in plant.presses.items():
        parts: dict[str | None, Press | Station] = {None: press}
        parts.update(press.stations.items())
        for station, part in parts.items():
            if part.bypass or part.safeguard:
                inspected = part.safeguard != "indicator" and (bool(part.safeguard) or name in packaging)
                lines.append(BypassLine(name, station, part.bypass, part.safeguard or "monitor", inspected))
    return lines
