"""Runs the demo from its first line to its last."""

import asyncio
import logging
import os
import signal
import tempfile
from collections.abc import Iterator
from contextlib import AsyncExitStack, closing, contextmanager
from pathlib import Path

from pressledger.service.clock import Clock
from pressledger.service.daemon.daemon import Daemon
from pressledger.service.demo import setting
from pressledger.service.demo.broker import embedded_broker, free_address, subscribed
from pressledger.service.demo.commentary import NO_BROKER, PLANT, Commentary, say, suggest_commands
from pressledger.service.demo.story import CatchingUp, Story
from pressledger.service.plant.environment import PREFIX
from pressledger.service.upstream.link import Link
from pressledger.service.upstream.topics import balance_topic
from pressledger.simulators.files import PLANT_TOML
from pressledger.simulators.server import Simulator

_LOG = "daemon.log"


def show(real: Clock, seconds: float | None) -> None:
    """For that long, or until a signal."""
    # An override that is meant for a real plant would put simulated data into its record, or on its broker.
    for name in [name for name in os.environ if name.upper().startswith(PREFIX)]:
        del os.environ[name]
    folder = Path(tempfile.mkdtemp(prefix="pressledger-demo-"))
    with _logging_to(folder / _LOG):
        asyncio.run(_until_stopped(folder, real, seconds))
    say()
    say("Stopped. The commands above still work on the simulated record, until you delete its folder:")
    print(f"  {folder}")


async def _until_stopped(folder: Path, real: Clock, seconds: float | None) -> None:
    playing = asyncio.create_task(_play(folder, real, seconds))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(
            number, lambda: playing.cancelling() or playing.cancel()
        )
    await asyncio.wait([playing])
    if not playing.cancelled():
        playing.result()


async def _play(folder: Path, real: Clock, seconds: float | None) -> None:
    say("pressledger demo: the real daemon on a simulated plant. All of the data are simulated.")
    story = Story.beginning(real.now())
    model, clock, page = story.model(), CatchingUp(real, story.start), free_address()
    async with AsyncExitStack() as stack:
        broker = await stack.enter_async_context(embedded_broker())
        simulator = stack.enter_context(Simulator(model, clock.now))
        plant, last_month = setting.configure(folder, simulator.ports, story.start, broker, page)
        say(f"Loading its history since {last_month.first_day} ...")
        await asyncio.to_thread(
            setting.load_record, plant, folder, model, last_month.start, story.start, clock
        )
        balances = balance_topic(plant.site.id, "+", "+")
        link = await stack.enter_async_context(subscribed(broker, balances, real)) if broker else None

        say()
        say(PLANT)
        say()
        say(f"http://{page}/", margin="  The page    ")
        say(f"{setting.USER}, with the password {setting.add_user(plant)}", margin="  Its login   ")
        say(broker or NO_BROKER, margin="  The broker  ")
        say()
        suggest_commands(folder / PLANT_TOML, last_month.name)
        say()
        say(f"Times are the plant's ({plant.zone}). Ctrl-C stops the demo.")
        clock.rewind()
        await _watch(Daemon(folder / PLANT_TOML, clock), link, real, seconds)


async def _watch(daemon: Daemon, link: Link | None, real: Clock, seconds: float | None) -> None:
    commentary = Commentary(daemon.live)

    async def comment() -> None:
        await daemon.ready.wait()
        arrivals = [commentary.follow_broker(link)] if link else []
        await asyncio.gather(commentary.follow_readings(), commentary.follow_record(), *arrivals)

    running = asyncio.create_task(daemon.run())
    others = [asyncio.create_task(comment())]
    if seconds:
        others.append(asyncio.create_task(real.sleep(seconds)))
    try:
        done, _ = await asyncio.wait([running, *others], return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in others:
            task.cancel()
        daemon.stop()
        await asyncio.shield(running)


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    with closing(logging.FileHandler(path, encoding="utf-8")) as handler:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
        logging.getLogger().addHandler(handler)
        logging.getLogger("pressledger").setLevel(logging.INFO)
        try:
            yield
        finally:
            logging.getLogger().removeHandler(handler)
