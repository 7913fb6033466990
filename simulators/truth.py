"""The right answers, worked out from what flowed and never from a reading."""

from dataclasses import dataclass

from pressledger.simulators.plant import GRAVURE, METERS


@dataclass(frozen=True)
class Truth:
    """What happened between two instants. The properties are those of the two gravure presses."""

    kg: dict[str, float]  # through each meter, whether or not it counted
    running_minutes: dict[str, float]  # by press
    bypass_minutes: dict[str, float]  # running with the bypass open
    cold_minutes: dict[str, float]  # running during a burner fault

    @property
    def _used(self) -> list[str]:
        return [name for name, meter in METERS.items() if meter.press in GRAVURE]

    @property
    def voc_kg(self) -> float:
        """Mt of 40 CFR 60.433(b)(2), and Mvu under Subpart KK."""
        return sum(self.kg[name] * METERS[name].material.voc for name in self._used)

    @property
    def solvent_kg(self) -> float:
        """For dilution and cleaning."""
        return sum(self.kg[name] for name in self._used if METERS[name].material.voc == 1)

    @property
    def ink_voc_kg(self) -> float:
        """Mo."""
        return self.voc_kg - self.solvent_kg

    @property
    def hap_kg(self) -> float:
        """Mhu."""
        return sum(self.kg[name] * METERS[name].material.toluene for name in self._used)

    @property
    def recovered_kg(self) -> float:
        """Mr, and Mvr."""
        return self.kg["recovered"]

    @property
    def emitted_percent(self) -> float | None:
        """P of 60.433(b)(6). None if nothing was used."""
        return 100 * (self.voc_kg - self.recovered_kg) / self.voc_kg if self.voc_kg else None
