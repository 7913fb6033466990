"""Reads every device once, for commissioning. Nothing is stored."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pressledger.drivers import Reading
from pressledger.service.acquisition.latest import Latest, Sample
from pressledger.service.acquisition.link import Link
from pressledger.service.acquisition.plan import DevicePlan, plan_devices
from pressledger.service.acquisition.valves import note_with_valves
from pressledger.service.acquisition.waiting import ends_within
from pressledger.service.clock import Clock
from pressledger.service.plant.model import Plant


@dataclass(frozen=True, slots=True)
class Survey:
    points: Mapping[str, Sample]  # every point that is polled, in the order of plant.toml
    errors: Mapping[str, str]  # by device; only those that failed


async def read_once(plant: Plant, clock: Clock) -> Survey:
    """Gives just what the daemon would log."""
    latest = Latest()
    plans = plan_devices(plant)
    errors = await asyncio.gather(*(_read(plan, latest, clock) for plan in plans.values()))
    return Survey(
        points={name: latest[name] for name in plant.points if name in latest},
        errors={name: error for name, error in zip(plans, errors, strict=True) if error},
    )


async def _read(plan: DevicePlan, latest: Latest, clock: Clock) -> str | None:
    interpreter, valves = plan.interpreter, plan.valves
    error: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()

    def answered(readings: Sequence[Reading]) -> None:
        note_with_valves(interpreter.polls(readings, clock.now()), valves, latest)
        error.set_result(None)

    def failed(reason: str) -> None:
        note_with_valves([interpreter.silence(clock.now())], valves, latest)
        error.set_result(reason)

    link = Link(plan.binding.build, clock, answered, failed)
    try:
        link.read()
        while not await ends_within(link.expires - clock.monotonic(), error, clock):
            if clock.monotonic() >= link.expires:
                link.give_up()
        return error.result()
    finally:
        await link.close()
