"""What the demo prints. Each line reports what the daemon did, or what reached the broker."""

import asyncio
import json
import shlex
import shutil
import sys
import textwrap
from collections.abc import Collection
from pathlib import Path

from pressledger.service.acquisition.live import Live
from pressledger.service.alarms import desk, lines
from pressledger.service.alarms.states import AlarmChange
from pressledger.service.compliance.revisions import KIND, Revision
from pressledger.service.overview.build import overview
from pressledger.service.rules.results import Balance
from pressledger.service.store.journal import Record
from pressledger.service.times import local
from pressledger.service.upstream.link import Link
from pressledger.service.wording import amount

_LOOK_EVERY = 0.5  # seconds
_READINGS_EVERY = 20.0
_WIDEST = 110

PLANT = (
    "Two gravure presses run on solvent recovery. A tape line and a packaging press run on a thermal "
    "oxidizer, whose burner failed a quarter of an hour ago."
)
NO_BROKER = "none, so results wait in the outbox; pressledger's `demo` extra brings one"


def say(text: str = "", margin: str = "") -> None:
    width = min(max(shutil.get_terminal_size((_WIDEST, 0)).columns, 60), _WIDEST)
    print(textwrap.fill(text, width, initial_indent=margin, subsequent_indent=" " * len(margin)), flush=True)


def suggest_commands(config: Path, month: str) -> None:
    programs = Path(sys.executable).parent
    on_path = shutil.which("pressledger") == str(programs / "pressledger")
    path = "" if on_path else f' PATH={shlex.quote(str(programs))}:"$PATH"'
    commands = (
        f"export PRESSLEDGER_CONFIG={shlex.quote(str(config))}{path}",
        "pressledger status",
        f"pressledger balance {month} --source gravure --explain",
        "pressledger verify",
    )
    print("To look further, in another terminal:", *commands, sep="\n  ", flush=True)


class Commentary:
    def __init__(self, live: Live) -> None:
        self._live = live

    async def follow_readings(self) -> None:
        live = self._live
        while len(live.latest) < len(live.plant.points):
            await live.clock.sleep(_LOOK_EVERY)
        while True:
            self._tell("readings", await asyncio.to_thread(self._readings))
            await live.clock.sleep(_READINGS_EVERY)

    async def follow_record(self) -> None:
        """Alarms; and closed balances, where there is no broker for them to arrive at."""
        live, seen = self._live, 0
        kinds = [desk.KIND] if live.plant.upstream else [desk.KIND, KIND]

        def news() -> list[Record]:
            with live.store.reading():
                found = [each for kind in kinds for each in live.store.journal.find(kind, after=seen)]
            return sorted(found, key=lambda record: record.seq)

        while True:
            for record in await asyncio.to_thread(news):
                seen = record.seq
                if record.kind == KIND:
                    self._tell("in outbox", self._summary(Revision.of(record).balance))
                else:
                    self._tell_alarm(desk.change_in(record), desk.standing(live.store))
            await live.clock.sleep(_LOOK_EVERY)

    async def follow_broker(self, link: Link) -> None:
        while deliveries := await link.receive():
            link.acknowledge(deliveries)
            for delivery in deliveries:
                sent = json.loads(delivery.payload)
                balance = Balance.model_validate(
                    {key: sent[key] for key in sent.keys() & Balance.model_fields}
                )
                self._tell("at broker", self._summary(balance))

    def _tell_alarm(self, change: AlarmChange, standing: Collection[str]) -> None:
        """A warning that has come true is not called cleared."""
        if change.change == "raised":
            self._tell("WARNING" if change.kind == "warning" else "ALARM", change.message)
        elif change.change == "cleared":
            if change.kind != "warning" or f"excursion/{change.subject}" not in standing:
                self._tell("cleared", change.message)
        else:
            self._tell("operator", f"{change.alarm} {change.change}, {lines.detail(change)}")

    def _readings(self) -> str:
        live = self._live
        now = overview(live.plant, live.store, live.clock.now(), live)
        shown = {point.point: amount(point.value, point.unit, 7) for point in now.points}
        parts = [f"{name} {shown[name]}" for name in ("chamber", "p1_ink", "recovered")]
        if not live.plant.upstream:
            parts.append(f"outbox {now.uplink.waiting}")
        return ", ".join(parts)

    def _summary(self, balance: Balance) -> str:
        verdict = f"{balance.period} balance of {balance.source}: {balance.status}"
        if not (standard := balance.standard):
            return verdict
        value, limit = (amount(each, standard.unit, 4) for each in (standard.value, standard.limit))
        bound = "at most" if standard.at_most else "at least"
        return f"{verdict} ({standard.symbol} is {value}, against {bound} {limit})"

    def _tell(self, label: str, text: str) -> None:
        time = local(self._live.clock.now(), self._live.plant.zone)
        say(text, margin=f"{time:%H:%M:%S}  {label:9}  ")
