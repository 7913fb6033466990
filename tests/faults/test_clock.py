"""A clock that is stepped, that boots in 1970, or that passes a change of daylight-saving time."""

import pytest
from faults import judge

from pressledger.service.times import DAY, HOUR, MINUTE, SECOND
from support.clock import at

MONTHS_END = at("2026-07-01T00:00-05:00")


def goes_on(box, life):
    life.reads(box.points)
    life.stores()


def settles(box, life):
    """The half hour for which nothing is closed after a step goes by."""
    goes_on(box, life)
    box.dial.skip(31 * MINUTE)
    goes_on(box, life)


def assert_only_true_times_count(box):
    assert judge.lost(box) == []
    counted = judge.counted(box)
    assert [taken for taken in counted if abs(taken.time - taken.true_time) > HOUR] == []
    judge.assert_true(box, counted)


def final_balance(box, life, seen):
    """With the hours that the test skipped filled in."""
    box.dial.skip_to(MONTHS_END + 10 * MINUTE)
    box.run("import", "readings", box.historian(box.since, box.dial.true()))
    goes_on(box, life)

    def agrees():
        [balance] = box.json("balance", "2026-06", "--source", "gravure")
        sent = judge.published(seen, "gravure", "2026-06")
        return sent and sent[-1]["ended"] and sent[-1]["figures"] == pytest.approx(balance["figures"])

    life.until(lambda: agrees() and judge.all_delivered(box, seen))
    life.stop()
    return judge.published(seen, "gravure", "2026-06")[-1]


def test_a_month_closed_early_by_a_clock_hours_ahead_ends_up_true(box, broker, chance):
    box.install(MONTHS_END - 3 * HOUR, broker.url)
    with broker.watch() as seen:
        life = box.start_logging()
        box.dial.be_wrong_by(chance.randrange(4 * HOUR, 12 * HOUR))
        goes_on(box, life)
        assert judge.revisions(box) == []
        settles(box, life)
        life.until(lambda: judge.published(seen, "gravure", "2026-06"))
        box.dial.be_wrong_by(0)
        settles(box, life)
        life.until(lambda: not judge.published(seen, "gravure", "2026-06")[-1]["ended"])
        balance = final_balance(box, life, seen)
    judge.assert_true_balance(box, balance, box.since, MONTHS_END)
    assert "clock_step" in {flag["code"] for flag in balance["flags"]}
    assert_only_true_times_count(box)


def test_a_clock_set_back_by_hours_overwrites_nothing_and_its_readings_do_not_count(box, broker, chance):
    box.install(MONTHS_END - 3 * HOUR, broker.url)
    with broker.watch() as seen:
        life = box.start_logging()
        box.dial.be_wrong_by(-chance.randrange(2 * HOUR, 12 * HOUR))
        goes_on(box, life)
        box.dial.be_wrong_by(0)
        settles(box, life)
        balance = final_balance(box, life, seen)
    judge.assert_true_balance(box, balance, box.since, MONTHS_END)
    assert [record.key for record in box.journal("clock_step")].count("step") == 2
    assert_only_true_times_count(box)


def test_a_month_that_ends_while_the_box_is_off_closes_once_after_a_boot_in_1970(box, broker):
    box.install(MONTHS_END - 10 * MINUTE, broker.url)
    box.start_logging().stop()
    box.dial.skip_to(MONTHS_END + 10 * MINUTE)
    box.dial.be_wrong_by(-box.dial.true())
    with broker.watch() as seen:
        life = box.start_logging()
        life.says("ALARM clock/")
        box.dial.be_wrong_by(0)
        goes_on(box, life)
        assert judge.revisions(box) == []
        settles(box, life)
        life.until(lambda: judge.published(seen, "gravure", "2026-06"))
        life.stop()
        life = box.start_logging()
        life.until(lambda: judge.all_delivered(box, seen))
        life.stop()
    [balance] = [each.balance for each in judge.revisions(box) if each.balance.source == "gravure"]
    assert (balance.period, balance.status != "incomplete") == ("2026-06", True)
    assert "estimated" in {flag.code for flag in balance.flags}
    assert_only_true_times_count(box)


@pytest.mark.parametrize(
    ("day", "change", "hours"),
    [("2026-03-08", "08:00", 23), ("2026-11-01", "07:00", 25)],
    ids=["spring", "autumn"],
)
def test_a_change_of_daylight_saving_time_is_no_step_and_its_day_adds_up(box, day, change, hours):
    change = at(f"{day}T{change}")
    midnight = change - 2 * HOUR
    box.install(midnight)
    box.dial.skip_to(change - 5 * MINUTE)
    life = box.start_logging()
    box.dial.skip_to(change - SECOND)
    life.until(lambda: life.taken[-1].time > change)
    life.reads(box.points)
    life.stop()
    box.dial.skip(2 * DAY)
    box.run("import", "readings", box.historian(midnight, midnight + 26 * HOUR))

    assert (judge.lost(box), box.journal("clock_step")) == ([], [])
    readings = box.json("readings", "--from", day, "--to", f"{day}T04:00", "--point", "chamber")
    assert {each["time"][-6:] for each in readings if not each["imported"]} == {"-05:00", "-06:00"}
    [balance] = box.json("balance", day, "--days", "1", "--source", "gravure")
    judge.assert_true_balance(box, balance, midnight, midnight + hours * HOUR)
