"""The early warning and the excursion.

After three hours at 1,520 °F, each minute at 1,300 °F takes 220 / 180 °F off the average. That is 70 °F
after 57.3 minutes, so the 58th breaks the limit of 1,450 °F.
"""

import pytest

from pressledger.drivers import Quality
from support.line import EXCURSION, WARNING


@pytest.fixture
def cooling(line):
    """At 15:36, 36 minutes into a burner fault."""
    line.skip(180)
    assert line.active() == {}
    line.skip(36, chamber=1300)
    return line


def test_the_excursion_comes_in_the_minute_foretold(cooling, journal):
    # The 144 minutes that the cold ones will share a period with must make up 36 × 150 °F: 37.5 °F each.
    assert cooling.active() == {
        WARNING: "rto temperature for tape: at 1,300 °F the 3-hour average breaks 1,450 °F in 22 min; "
        "hold 1,488 °F or more to avoid it (40 CFR 60.443(e))."
    }
    cooling.skip(21)
    assert "in 1 min" in cooling.active()[WARNING]
    assert EXCURSION not in cooling.active()
    cooling.skip(1)
    cooling.seconds(1)
    assert list(cooling.active()) == [EXCURSION]
    assert journal()[-2:] == [
        (
            "CRITICAL",
            f"ALARM {EXCURSION} (high): rto temperature for tape: the 3-hour average is 1,449.1 °F, under "
            "its limit of 1,450 °F, in an excursion since 2026-01-15 12:58 UTC (40 CFR 60.443(e)). Bring "
            "it back inside its limit or stop the press, then enter the cause.",
        ),
        ("INFO", f"CLEARED {WARNING}: rto temperature for tape: the excursion has come."),
    ]


@pytest.mark.parametrize(("held", "excursions"), [(1488, 0), (1487, 1)])
def test_the_value_advised_avoids_it_and_a_degree_less_does_not(cooling, held, excursions):
    cooling.skip(200, chamber=held)
    assert len(cooling.json("excursions", "--from", "2026-01-15", "--to", "2026-01-16")) == excursions


@pytest.mark.parametrize(("averaging", "minutes", "hold"), [("hourly", 24, 1488), ("block", 144, 1488)])
def test_hourly_and_block_averages_are_foretold_too(make, averaging, minutes, hold):
    """At 16:00 the hours are 1,520, 1,520 and 1,300, whose mean is 1,446.7. The block ends at 18:00."""
    line = make('[alarms]\nwarn_within = "3 h"\n', averaging=averaging)
    line.skip(180)
    line.skip(36, chamber=1300)
    [average] = line.board.averages
    assert (average.warning.minutes, average.warning.hold) == (minutes, hold)
    assert list(line.active()) == [WARNING]
    line.skip(minutes - 1)
    assert EXCURSION not in line.active()
    line.skip(1)
    assert EXCURSION in line.active()


def test_an_average_equal_to_its_limit_is_no_excursion_yet(line):
    line.skip(180, chamber=1451)
    line.skip(170, chamber=1450)
    line.skip(1, chamber=1441)
    assert "in 1 min; hold 1,451 °F or more" in line.active()[WARNING]
    fresh = line.board.averages[0]
    assert (fresh.margin, fresh.excursion) == (pytest.approx(0, abs=1e-9), None)


def test_nobody_is_told_to_overheat_an_oxidizer(line):
    """The ten hot minutes are about to leave the window, and only 1,977 °F would replace them."""
    line.skip(10, chamber=2000)
    line.skip(170, chamber=1419)
    assert "in 1 min; no value within reach would now avoid it" in line.active()[WARNING]


def test_averages_go_on_while_closing_waits_after_a_clock_step(cooling):
    cooling.clock.step(5)
    cooling.minutes(1)
    cooling.skip(21)
    assert EXCURSION in cooling.active()
    assert [(each.key, each.priority) for each in cooling.board.alarms if each.kind == "clock"] == [
        ("clock/stepped", "low")
    ]


def test_an_excursion_clears_with_its_figures_after_the_off_delay(cooling, journal):
    cooling.skip(22)
    # The 58 cold minutes are all in the window until 18:00; with 57 it is 1,450.3 °F.
    cooling.skip(122, chamber=1520)
    cooling.minutes(3)
    assert EXCURSION in cooling.active()
    cooling.minutes(1)
    assert cooling.changes("excursion") == [("raised", "15:58:00"), ("cleared", "18:04:00")]
    assert journal()[-1][1] == (
        f"CLEARED {EXCURSION}: rto temperature for tape: the 3-hour average is 1,454 °F, inside its limit of "
        "1,450 °F (40 CFR 60.443(e))."
    )


def test_a_warning_on_the_edge_of_its_horizon_does_not_chatter(line):
    """From 1,520 °F, 1,414 °F breaks the limit in 119 minutes and 1,425 °F in 133."""
    line.skip(180)
    line.minutes(1, chamber=1414)
    line.minutes(5, chamber=1425)
    assert line.board.averages[0].warning.minutes > 120
    assert line.changes("warning") == [("raised", "15:01:00")]


def test_a_stopped_press_raises_nothing_for_its_cold_oxidizer(line):
    line.skip(180)
    line.minutes(3, running=0, chamber=400, damper=1, fan=0)
    line.skip(300, chamber=70)  # under `valid`
    line.seconds(30)
    assert line.active() == {}
    assert line.board.averages[0].average == 1520


def test_stopping_the_press_ends_a_warning_at_once(cooling):
    cooling.seconds(1, running=0)
    assert cooling.active() == {}


def test_a_warning_stands_while_the_temperature_is_unknown(cooling):
    cooling.minutes(6, chamber=Quality.SENSOR_FAULT)
    assert WARNING in cooling.active()


def test_a_restart_changes_no_average_and_loses_no_alarm_state(make, journal):
    lines = steady, restarted = make(), make()
    for line in lines:
        for n in range(20):
            line.skip(10, chamber=1530.1 - 9.7 * n)
        line.seconds(7, damper=1, fan=0)
        line.seconds(5, damper=0)
        line.engine.sync()
        line.run("alarms", "acknowledge", "excursion", "--by", "Ana")
        line.run("alarms", "shelve", "hood", "--for", "1h", "--why", "new fan", "--by", "Ben")
        line.engine.sync()
    said = len(journal())
    restarted.restart()
    restarted.engine.judge()  # before any device has answered
    for line in lines:
        line.minutes(2)

    # Minutes 22 to 201: eight at the third value, ten at each of the next sixteen, and twelve at the last.
    total = 8 * 1510.7 + 10 * sum(1530.1 - 9.7 * n for n in range(3, 19)) + 12 * 1345.8
    assert restarted.board.averages[0].average == pytest.approx(total / 180, rel=1e-12)
    assert restarted.board.averages == steady.board.averages
    alarms = [[alarm for alarm in line.board.alarms if alarm.kind != "disk"] for line in lines]
    assert alarms[0] == alarms[1]
    assert [(alarm.kind, alarm.state, alarm.acknowledged_by or alarm.shelved_by) for alarm in alarms[1]] == [
        ("excursion", "acknowledged", "Ana"),
        ("bypass", "cleared", None),
        ("warning", "cleared", None),
        ("hood", "shelved", "Ben"),
    ]
    assert len(journal()) == said
