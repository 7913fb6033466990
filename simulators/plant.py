"""What the simulated plant has: its materials, presses and meters. plant.toml describes the same plant."""

from dataclasses import dataclass

import numpy as np

from pressledger.simulators.cycle import Values

LITRES_PER_GALLON = 3.785411784
DENSITY_AT_DEGC = 20.0

CHAMBER_DEGF = 1520.0
RECOVERED_SHARE = 0.865  # of the gravure presses' VOC, so P is about 13.5 %


@dataclass(frozen=True)
class Material:
    """Solvent-borne: whatever is not VOC is solids."""

    name: str
    voc: float
    toluene: float
    density: float  # kg/L at DENSITY_AT_DEGC
    expansion: float  # per °C

    def kg_per_gallon(self, degf: Values | float) -> Values:
        warming: Values = (np.asarray(degf) - 32) / 1.8 - DENSITY_AT_DEGC
        return self.density * LITRES_PER_GALLON * (1 - self.expansion * warming)


# The inks' own solvent is mostly free of HAP. With toluene alone, this recovery would fail Subpart KK.
YELLOW = Material("yellow", 0.62, 0.08, 0.93, 0.0008)
BLACK = Material("black", 0.58, 0.06, 0.96, 0.0008)
TOLUENE = Material("toluene", 1.0, 1.0, 0.867, 0.001066)
RECOVERED = Material("recovered_solvent", 1.0, 0.53, 0.815, 0.0011)
ADHESIVE = Material("adhesive", 0.6, 0.45, 0.91, 0.0009)
WHITE = Material("white", 0.55, 0.25, 1.12, 0.0007)
MATERIALS = (YELLOW, BLACK, TOLUENE, RECOVERED, ADHESIVE, WHITE)


@dataclass(frozen=True)
class Shifts:
    """Hours are in the site's standard time all year."""

    days: int  # a week, from Monday
    first_hour: int
    last_hour: int  # exclusive


PRESSES = {
    "p1": Shifts(6, 0, 24),
    "p2": Shifts(5, 6, 22),
    "tape": Shifts(5, 6, 22),
    "pack": Shifts(6, 7, 19),
}
GRAVURE = ("p1", "p2")
ON_OXIDIZER = ("tape", "pack")


@dataclass(frozen=True)
class Meter:
    """A totalizer. It counts gallons if it has a temperature or a compensator, and otherwise kilograms."""

    material: Material
    press: str | None  # none for the recovered solvent, whose flow follows from the others
    kg_per_minute: float  # at the press's usual speed
    rollover: float = 10_000_000
    step: float = 0.001
    temperature: str | None = None
    compensated_to_degf: float | None = None


METERS = {
    "p1_ink": Meter(YELLOW, "p1", 4.0),
    "p1_toluene": Meter(TOLUENE, "p1", 2.0, temperature="toluene_temp"),
    "p1_wash": Meter(TOLUENE, "p1", 0.2, rollover=6553.6, step=0.1),
    "p2_ink": Meter(BLACK, "p2", 4.4, compensated_to_degf=60),
    "p2_toluene": Meter(TOLUENE, "p2", 2.1, rollover=10_000, temperature="toluene_temp"),
    "recovered": Meter(RECOVERED, None, 0, temperature="recovered_temp"),
    "tape_adhesive": Meter(ADHESIVE, "tape", 1.5),
    "pack_ink": Meter(WHITE, "pack", 0.8),
}
LIQUIDS_DEGF = {"toluene_temp": 74.0, "recovered_temp": 88.0}
THERMOMETERS = ("chamber", *LIQUIDS_DEGF)
