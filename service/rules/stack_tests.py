"""A control's performance test: three runs, with the gas streams that were sampled in each."""

import datetime as dt
from collections.abc import Sequence
from statistics import fmean
from typing import Literal

from pressledger.service.rules.kk.appendix_a import CaptureStatistics
from pressledger.service.rules.kk.equations import control_efficiency, organic_mass_flow
from pressledger.service.rules.results import Result
from pressledger.service.rules.rr import attributable_outlet_flow, destruction_reduction


class Stream(Result):
    flow: float  # dry standard m³/h
    ppmv: float  # as carbon


class Run(Result):
    start: dt.datetime
    end: dt.datetime
    inlets: tuple[Stream, ...] = ()  # from the affected lines
    existing: tuple[Stream, ...] = ()  # from existing lines on the same oxidizer, 60.443(i)
    outlets: tuple[Stream, ...] = ()
    fugitives: tuple[Stream, ...] | None = None  # straight to the air; None if that was not measured

    @property
    def inlet_kg_per_hour(self) -> float:
        return mass_flow((*self.inlets, *self.existing))

    @property
    def outlet_kg_per_hour(self) -> float:
        return mass_flow(self.outlets)

    @property
    def reduction(self) -> float | None:
        """RR's R."""
        if self.fugitives is None or not self.inlets:
            return None
        affected, existing = (
            sum(stream.flow for stream in streams) for streams in (self.inlets, self.existing)
        )
        outlets = [
            Stream(
                flow=attributable_outlet_flow(
                    outlet_flow=stream.flow, affected_inlet_flow=affected, inlet_flow=affected + existing
                ),
                ppmv=stream.ppmv,
            )
            for stream in self.outlets
        ]
        return destruction_reduction(
            inlet=mass_flow(self.inlets), outlet=mass_flow(outlets), fugitive=mass_flow(self.fugitives)
        )


class Baseline(Result):
    """A parameter's time-weighted mean over the runs, 63.827(d)(3), in its point's unit."""

    parameter: Literal["temperature", "rise", "min", "max"]  # the last two: limits of a capture point
    point: str
    unit: str
    value: float
    by_run: tuple[float, ...]
    known_percent: float  # of the runs' time


class StackTest(Result):
    """Stored as JSON when it is recorded: add fields with defaults, and never rename one."""

    date: dt.date
    control: str
    press: str | None
    runs: tuple[Run, ...]
    baselines: tuple[Baseline, ...]
    destruction: float | None  # E
    reduction: float | None  # RR's R
    capture: CaptureStatistics | None


def mass_flow(streams: Sequence[Stream]) -> float:
    """Kilograms of carbon an hour. The constants cancel in RR's ratio of Σ Q × C, so it serves there too."""
    return sum(organic_mass_flow(dscm_per_hour=stream.flow, ppmv_as_carbon=stream.ppmv) for stream in streams)


def destruction(runs: Sequence[Run]) -> float | None:
    """E. 63.827(d)(1)(vii) averages the runs' mass flows, not their efficiencies."""
    if not all(run.inlets for run in runs):
        return None
    inlet, outlet = (
        fmean(run.inlet_kg_per_hour for run in runs),
        fmean(run.outlet_kg_per_hour for run in runs),
    )
    return control_efficiency(inlet=inlet, outlet=outlet)


def reduction(runs: Sequence[Run]) -> float | None:
    """RR's R. 60.444(c)(1) averages the runs' results."""
    results = [run.reduction for run in runs if run.reduction is not None]
    return fmean(results) if len(results) == len(runs) else None
