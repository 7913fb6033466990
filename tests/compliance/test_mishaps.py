"""No balance rests in silence on readings that were misdated, lost or pruned."""

import pytest

from pressledger.service.acquisition.timekeeping import Timekeeper
from pressledger.service.acquisition.writer import Writer
from pressledger.service.compliance.closing import close_due
from pressledger.service.compliance.revisions import revisions
from pressledger.service.plant.load import load_plant
from pressledger.service.store.polls import Poll
from support.clock import at
from support.works import Works, flags

HOURS, DAYS = 3600, 86_400  # in seconds
PLANT = """
[devices.plc]
driver = "modbus"
url = "tcp://127.0.0.1:5020"
interval = "10 min"
[points.total]
kind = "totalizer"
unit = "kg"
max_rate = "2 kg/min"
device = "plc"
holding = 0
type = "float32"
[[meters]]
point = "total"
material = "glue"
use = "coating"
press = "p1"
from = {since}
[presses.p1]
[sources.line]
presses = ["p1"]
"""
OXIDIZER = """
[points.chamber]
kind = "analog"
unit = "degF"
[points.running]
kind = "state"
[controls.rto]
type = "thermal_oxidizer"
temperature = "chamber"
tests = [{ date = 2020-01-01, temperature = "1500 degF" }]
[presses.p1]
control = "rto"
running = "running"
[sources.line]
rule = "rr"
presses = ["p1"]
tests = [{ date = 2020-01-01, reduction = 95 }]
"""
MATERIALS = "material,voc\nglue,0.5"


class Box:
    """Polls a meter that passes 1 kg a minute, from 12:00 on 30 November, and closes as the daemon would."""

    def __init__(self, folder):
        toml = PLANT.format(since="2025-11-30T12:00:00") + 'rule = "qq"'
        self.works = Works(folder, toml, MATERIALS, now="2025-11-30T12:00")
        self.plant, self.clock = load_plant(self.works.config), self.works.clock
        self.timekeeper = Timekeeper(self.plant, self.clock)
        self.writer = Writer(self.plant.store.path, self.timekeeper, self.clock)

    def run(self, hours):
        for _ in range(hours * 6):
            total = self.clock.monotonic() / 60
            self.writer.submit(
                [Poll((self.plant.series("total"),), self.clock.now(), [total], None, None, None)]
            )
            assert self.writer.flush() is None
            if not self.timekeeper.doubt:
                self.writer.keeper.store.seal(self.clock.now())
                close_due(self.plant, self.writer.keeper.store, self.clock.now())
            self.clock.advance(600)

    def closed(self, period):
        return [each.balance for each in revisions(self.writer.keeper.store, "line", period)]


@pytest.fixture
def box(tmp_path):
    box = Box(tmp_path)
    yield box
    box.writer.keeper.close()


def test_a_month_that_a_clock_ahead_closed_early_is_withdrawn_and_ends_up_right(box):
    box.run(2)
    box.clock.step(12 * HOURS)
    box.run(2)
    assert [balance.ended for balance in box.closed("2025-11")] == [True]
    box.clock.step(-12 * HOURS)
    box.run(2)
    assert [balance.ended for balance in box.closed("2025-11")] == [True, False]
    box.run(12)  # past the month's end, and through the hours that were logged ahead
    *_, final = box.closed("2025-11")
    assert (final.ended, final.status, final.figures["Mt"]) == (True, "exceeds", pytest.approx(12 * 60 / 2))
    assert [flag.code for flag in final.flags if "do not count" in flag.message] == ["clock_step"]
    assert box.works.balance("2025-12")["figures"]["Mt"] == pytest.approx((6 * 60 - 10) / 2)


def test_a_clock_that_was_ahead_too_long_to_tell_is_flagged_in_every_period_since(box):
    box.run(1)
    box.clock.step(1 * HOURS)
    box.run(12)
    for _ in range(2):
        box.clock.advance(20 * DAYS)
        box.run(1)
    assert "clock_step" not in {flag.code for flag in box.closed("2025-12")[-1].flags}
    box.clock.step(-1 * HOURS)
    box.run(2)
    assert "clock_step" in {flag.code for flag in box.closed("2025-12")[-1].flags}


def test_a_step_of_seconds_is_no_flag(box):
    box.run(1)
    box.clock.step(5)
    box.run(1)
    assert flags(box.works.balance("2025-11")) == set()


@pytest.mark.parametrize("boots_in_1970", [False, True])
def test_a_period_that_began_in_a_database_that_was_set_aside_is_incomplete(box, boots_in_1970):
    (box.plant.store.path / "record.sqlite").write_bytes(bytes(range(256)) * 8)
    wrong = -box.clock.now() / 1000 * boots_in_1970
    box.clock.step(wrong)
    box.writer.flush()
    box.clock.step(-wrong)
    box.run(13)
    assert ("record_lost", "record") in flags(box.works.balance("2025-11"))
    assert ("record_lost", "record") not in flags(box.works.balance("2025-12"))


@pytest.fixture
def old(tmp_path):
    """100,000 kg of VOC in January 2022, which ends the exemption for good, and 10 kg a month after."""
    toml = PLANT.format(since="2022-01-01").replace("2 kg/min", "9 kg/min")
    works = Works(tmp_path, toml + 'rule = "rr"\nlow_use = true\nsince = 2022-01-01', MATERIALS)
    months = [f"{year}-{month:02}-01" for year in (2022, 2023) for month in range(1, 13)]
    works.log("total", [(day, n and 200_000 + 20 * n) for n, day in enumerate(months)])
    return works


def prune(works, before="2022-03-15"):
    works.run("prune", "--before", before, "--yes")


@pytest.mark.parametrize("period", ["2022-01", "2022-03"])
@pytest.mark.parametrize("command", ["balance", "close"])
def test_a_period_whose_readings_were_pruned_is_refused(old, command, period):
    prune(old)
    assert "the readings before 2022-03-15 00:00 UTC were pruned" in old.refusal(command, period)


def test_pruning_restates_nothing_and_brings_no_exemption_back(old):
    with old.history() as history:
        close_due(history.plant, history.store, at("2023-11-02"))
    prune(old)
    old.use("2022-01-10,glue,coating,1,kg,p1")
    with old.history() as history:
        restated = close_due(history.plant, history.store, at("2023-11-03"))
    assert not {"2022-01", "2022-02", "2022-03"} & {each.balance.period for each in restated}
    old.configure(old.config.read_text().replace("9 kg/min", "8 kg/min"))
    balance = old.balance("2023-10")
    assert (balance["status"], balance["figures"]["M12"]) == ("exceeds", pytest.approx(120))


def test_a_verdict_that_rests_on_pruned_months_that_were_never_closed_is_incomplete(old):
    prune(old)
    balance = old.balance("2022-10")
    assert balance["status"] == "incomplete"
    assert any("pruned" in flag["message"] for flag in balance["flags"])


def test_excursions_are_refused_where_they_reach_back_to_pruned_readings(tmp_path):
    works = Works(tmp_path, OXIDIZER)
    works.hold("running", "2022-03-14T18:00", "2022-03-15T18:00", 1)
    works.hold("chamber", "2022-03-14T18:00", "2022-03-15T02:00", 1300)
    works.hold("chamber", "2022-03-15T02:00", "2022-03-15T18:00", 1500)
    prune(works)
    for start in ("2022-03-01", "2022-03-15T01:00"):
        assert "were pruned" in works.refusal("excursions", "--from", start, "--to", "2022-04-01")
    assert works.json("excursions", "--from", "2022-03-15T12:00", "--to", "2022-04-01") == []
