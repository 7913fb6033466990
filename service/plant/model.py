"""A whole plant.toml."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

from pressledger.service.plant.alarms import Alarms
from pressledger.service.plant.backup import Backup
from pressledger.service.plant.equipment import Control, Press
from pressledger.service.plant.fields import Id, Section, millis
from pressledger.service.plant.instruments import Device, Meter, Point, PointKind
from pressledger.service.plant.site import Site, StoreSettings
from pressledger.service.plant.sources import Haps, PermitLimit, Source
from pressledger.service.plant.upstream import Upstream
from pressledger.service.plant.web import Web
from pressledger.service.times import MINUTE


class Series(NamedTuple):
    """What a reading is stored under. It has the unit, so that changing that restates nothing."""

    point: str
    kind: PointKind
    unit: str  # empty for a state


class Plant(Section):
    """pressledger's configuration."""

    site: Site
    store: StoreSettings = StoreSettings()
    backup: Backup | None = None
    upstream: Upstream | None = None
    web: Web | None = None
    devices: dict[Id, Device] = {}
    points: dict[Id, Point] = {}
    controls: dict[Id, Control] = {}
    presses: dict[Id, Press] = {}
    meters: tuple[Meter, ...] = ()
    sources: dict[Id, Source] = {}
    limits: dict[Id, PermitLimit] = {}
    haps: Haps = Haps()
    alarms: Alarms = Alarms()

    @property
    def zone(self) -> ZoneInfo:
        return self.site.timezone

    def series(self, point: str) -> Series:
        return Series(point, self.points[point].kind, self.points[point].unit or "")

    def bypasses(self, press: str | None, station: str | None) -> list[str]:
        """The points of the valves that can divert a station: its press's, and its own."""
        if press not in self.presses:
            return []
        own = self.presses[press].stations.get(station or "")
        return [point for point in (self.presses[press].bypass, own.bypass if own else None) if point]

    def never_controlled(self, press: str | None, station: str | None) -> bool:
        stations = self.presses[press].stations if press in self.presses else {}
        return station in stations and not stations[station].controlled

    def max_age(self, point: str) -> int:
        """Milliseconds for which a reading of this point stands."""
        settings = self.points[point]
        if settings.max_age:
            return millis(settings.max_age)
        if settings.open:
            return self.max_age(settings.open)
        if settings.device:
            return max(3 * millis(self.devices[settings.device].interval), MINUTE)
        return 15 * MINUTE
