"""What really happens in the plant, whatever its instruments say."""

from functools import partial

import numpy as np

from pressledger.simulators.cycle import DAY_OF_WEEK, HOUR_OF_DAY, SLOTS, Cycle, Mask, Times, Values, noise
from pressledger.simulators.faults import Schedule
from pressledger.simulators.plant import (
    CHAMBER_DEGF,
    GRAVURE,
    LIQUIDS_DEGF,
    METERS,
    ON_OXIDIZER,
    PRESSES,
    RECOVERED_SHARE,
)

_STANDBY_DEGF = 400.0
_JOB = 16  # slots: four hours at one speed and coverage
_MAKEREADY_SHARE = 0.3  # of the jobs begin with the press stopped for half an hour


class _Flow:
    """Something that builds up at a rate a minute while a press runs."""

    def __init__(self, press: str, on_shift: Mask, rate: Values, faults: Schedule) -> None:
        self._on_shift = Cycle(rate * on_shift)
        self._in_overtime = partial(faults.share, "overtime", press, Cycle(rate * ~on_shift).total)

    def total(self, times: Times) -> Values:
        return self._on_shift.total(times) + self._in_overtime(times)


class Process:
    """Totals run from an arbitrary zero, so only their differences mean anything."""

    def __init__(self, seed: int, faults: Schedule) -> None:
        self._faults = faults
        shifts = {press: _on_shift(seed, press) for press in PRESSES}
        liquids = {name: _liquid_degf(seed, name) for name in LIQUIDS_DEGF}

        def flows(rates: dict[str, Values], per: Values | float = 1.0) -> list[_Flow]:
            return [_Flow(press, shifts[press], rate / per, faults) for press, rate in rates.items()]

        self._shifts = {press: Cycle(mask.astype(float)) for press, mask in shifts.items()}
        self._minutes = {press: _Flow(press, shifts[press], np.ones(len(SLOTS)), faults) for press in PRESSES}
        self._liquids = {name: Cycle(degf) for name, degf in liquids.items()}
        self._chamber = Cycle(_chamber_degf(np.any([shifts[press] for press in ON_OXIDIZER], axis=0)))
        self._kg: dict[str, list[_Flow]] = {}
        self._metered: dict[str, list[_Flow]] = {}
        for name, rates in _kg_per_minute(seed).items():
            meter = METERS[name]
            degf = liquids[meter.temperature] if meter.temperature else meter.compensated_to_degf
            self._kg[name] = flows(rates)
            self._metered[name] = flows(rates, 1.0 if degf is None else meter.material.kg_per_gallon(degf))

    def running(self, press: str, times: Times) -> Mask:
        return (self._shifts[press].at(times) > 0) | self._faults.during("overtime", press, times)

    def running_minutes(self, press: str, times: Times) -> Values:
        return self._minutes[press].total(times)

    def kg(self, meter: str, times: Times) -> Values:
        return sum((flow.total(times) for flow in self._kg[meter]), np.zeros(len(times)))

    def metered(self, meter: str, times: Times) -> Values:
        """In the meter's own unit."""
        return sum((flow.total(times) for flow in self._metered[meter]), np.zeros(len(times)))

    def degf(self, thermometer: str, times: Times) -> Values:
        if thermometer in self._liquids:
            return self._liquids[thermometer].at(times)
        degf = self._chamber.at(times)
        for press in ON_OXIDIZER:
            degf[self.running(press, times)] = CHAMBER_DEGF
        for fault in self._faults.of("burner", "rto"):
            degf = np.where(fault.covers(times), np.minimum(degf, fault.size), degf)
        return degf


def _on_shift(seed: int, press: str) -> Mask:
    shifts = PRESSES[press]
    manned = (
        (shifts.days > DAY_OF_WEEK) & (shifts.first_hour <= HOUR_OF_DAY) & (shifts.last_hour > HOUR_OF_DAY)
    )
    makeready = noise(seed, f"{press} makeready", SLOTS // _JOB) < 2 * _MAKEREADY_SHARE - 1
    return manned & ~(makeready & (SLOTS % _JOB < 2))


def _liquid_degf(seed: int, name: str) -> Values:
    afternoon: Values = np.sin((HOUR_OF_DAY - 9) / 24 * 2 * np.pi)
    return LIQUIDS_DEGF[name] + 5 * afternoon + 0.2 * noise(seed, f"{name} drift", SLOTS)


def _chamber_degf(needed: Mask) -> Values:
    """It warms from standby over the two hours before it is needed, and cools over the two after."""
    warmth = np.max([np.roll(needed, away) * min(1, (9 - abs(away)) / 8) for away in range(-8, 9)], axis=0)
    degf: Values = _STANDBY_DEGF + (CHAMBER_DEGF - _STANDBY_DEGF) * warmth
    return degf


def _kg_per_minute(seed: int) -> dict[str, dict[str, Values]]:
    """For each meter, the flow that each press causes while it runs."""
    jobs = SLOTS // _JOB
    rates: dict[str, dict[str, Values]] = {}
    voc = {press: np.zeros(len(SLOTS)) for press in PRESSES}
    for name, meter in METERS.items():
        if meter.press:
            speed = 1 + 0.2 * noise(seed, f"{meter.press} speed", jobs)
            rate = meter.kg_per_minute * speed * (1 + 0.1 * noise(seed, f"{name} coverage", jobs))
            rates[name] = {meter.press: rate}
            voc[meter.press] += rate * meter.material.voc
    share = RECOVERED_SHARE + 0.004 * noise(seed, "recovery", SLOTS // 96)
    return rates | {"recovered": {press: voc[press] * share for press in GRAVURE}}
