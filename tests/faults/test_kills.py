"""kill -9, ten times around each of some months' ends."""

import signal
import time
from collections import Counter
from datetime import date
from zoneinfo import ZoneInfo

import pytest
from faults import judge
from faults.rig import KILLS, SEED

from pressledger.service.times import DAY, EARLIEST, HOUR, LATEST, MINUTE, to_millis

KILLS_A_MONTH = 10
# About as many steps as each stage has. A kill that is set for a later one comes from outside instead.
STEPS = {"migration": 18, "sealing": 16, "import": 14, "closing": 90}


class Tally:
    def __init__(self):
        self.kills = Counter()
        self.oldest_lost = []  # seconds, for each kill that lost something
        self.readings = 0


@pytest.fixture(scope="module")
def tally(request):
    yield (tally := Tally())
    if KILLS:
        ages = sorted(tally.oldest_lost) or [0]
        with request.config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
            print(
                f"\nSeed {SEED}: {tally.kills.total()} kills, {dict(tally.kills)}; "
                f"{tally.readings:,} readings. The oldest lost was {ages[-1]:.2f} s old."
            )


def kill(box, tally, life):
    """Nothing may be lost that was taken before the last commit began."""
    assert life.end(signal.SIGKILL) == -signal.SIGKILL, life.log
    tally.kills[life.died_in or "at random"] += 1
    tally.readings += len(life.taken)
    lost = set(judge.lost(box))
    assert not lost & set(life.taken[: life.safe])
    if mine := [taken.instant for taken in life.taken if taken in lost]:
        tally.oldest_lost.append(life.ended_at - min(mine))


@pytest.mark.parametrize("round_", range(max(KILLS // KILLS_A_MONTH, 1)))
def test_kills_lose_nothing_committed_count_nothing_twice_and_leave_every_balance_true(
    box, broker, chance, tally, round_
):
    first = date(chance.randrange(2026, 2030), chance.randrange(1, 13), 1)
    end = to_millis(first, ZoneInfo("America/Chicago"))
    month = f"{date.fromordinal(first.toordinal() - 1):%Y-%m}"

    def at_random():
        life = box.start()
        life.until(lambda: life.taken)
        time.sleep(chance.uniform(0, 2.5))
        kill(box, tally, life)

    def during(stage, is_over, most=None):
        life = box.start(kill=(stage, chance.randint(1, most or STEPS[stage])))
        life.until(lambda: life.commits and is_over(), or_death=True)
        kill(box, tally, life)

    def is_sealed():
        with box.store() as store:
            ended = store.journal.find("store.hour", end=box.dial.now() - 2 * HOUR)
            sealed = {record.body["seals"] for record in store.journal.find("store.blocks")}
        return {hour.seq for hour in ended} <= sealed

    def is_closed():
        return {each.balance.source for each in judge.revisions(box)} == set(box.plant.sources)

    with broker.watch() as seen:
        box.install(end - DAY, broker.url, materials=False)
        during("migration", lambda: True)
        box.run("import", "materials", box.folder / "materials.csv")
        box.start_logging().stop()
        at_random()
        for most in (5, None):
            box.dial.skip(chance.randrange(3 * HOUR, 8 * HOUR))
            during("sealing", is_sealed, most)

        box.dial.skip_to(end + chance.randrange(MINUTE, 2 * DAY))
        file = box.historian(box.since, box.dial.true())
        for _ in range(2):
            import_killed(box, tally, file, chance)
        box.run("import", "readings", file)
        imported = imported_times(box)
        assert len(imported) == len(set(imported)) > 0

        during("closing", is_closed, most=12)
        during("closing", is_closed)
        at_random()
        at_random()
        life = box.start_logging()
        life.until(lambda: is_closed() and judge.all_delivered(box, seen))
        life.stop()

    assert {life.died_in for life in box.lives} >= STEPS.keys()
    assert not set(judge.lost(box)) & set(life.taken)
    judge.assert_true(box, judge.counted(box))
    [balance] = {each["id"]: each for each in judge.published(seen, "gravure", month)}.values()
    judge.assert_true_balance(box, balance, box.since, end)


def import_killed(box, tally, file, chance):
    """An import that outruns its kill is taken back, by way of a copy of the folder, and run again."""
    steps = STEPS["import"]
    saved = {path: path.read_bytes() for path in box.data.glob("record.sqlite*")}
    before = imported_times(box)
    while (
        life := box.start("import", "readings", file, kill=("import", step := chance.randint(1, steps)))
    ).end(None) == 0:
        steps = step - 1
        for path in box.data.glob("record.sqlite*"):
            path.unlink()
        for path, content in saved.items():
            path.write_bytes(content)
    kill(box, tally, life)
    assert imported_times(box) == before or box.journal("readings_import")


def imported_times(box):
    with box.store() as store:
        readings = store.readings.between(box.plant.series("recovered"), EARLIEST, LATEST)
    return readings.time[readings.imported].tolist()
