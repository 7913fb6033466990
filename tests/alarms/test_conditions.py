from types import SimpleNamespace

import pytest

from pressledger.drivers import Quality
from pressledger.service.acquisition.live import RefusedReload
from pressledger.service.alarms.conditions import box
from pressledger.service.compliance.closing import close_due

BROKER = '[upstream]\nurl = "mqtt://127.0.0.1:9"\n'
ADHESIVE = "material,voc,solids\nadhesive,{voc},{solids}"


def test_an_open_bypass_gives_one_line_each_way(line, journal):
    line.seconds(60, damper=1)
    line.seconds(60, damper=0)
    assert journal() == [
        (
            "CRITICAL",
            "ALARM bypass/coater (high): Bypass damper is open while coater runs; it must be closed for the "
            "exhaust to count as controlled (40 CFR 60.11(d)). Close the bypass or stop the press.",
        ),
        ("INFO", "CLEARED bypass/coater: Bypass damper is closed (40 CFR 60.11(d))."),
    ]
    assert line.changes("bypass") == [("raised", "12:00:05"), ("cleared", "12:01:03")]
    assert [(each["alarm"], each["change"]) for each in line.queued("alarm")] == [
        ("bypass/coater", "raised"),
        ("bypass/coater", "cleared"),
    ]


def test_delays_stop_chatter_either_way(line):
    for _ in range(5):
        line.seconds(4, damper=1)
        line.seconds(1, damper=0)
    assert line.changes("bypass") == []
    for _ in range(5):
        line.seconds(6, damper=1)
        line.seconds(2, damper=0)
    assert line.changes("bypass") == [("raised", "12:00:30")]


def test_a_clock_step_neither_shortens_nor_lengthens_a_delay(line):
    line.seconds(2, damper=1)
    line.clock.step(3600)
    line.seconds(3)
    assert line.active("bypass") == {}
    line.clock.step(-7200)
    line.seconds(1)
    assert list(line.active("bypass")) == ["bypass/coater"]


def test_the_plant_can_change_priority_delay_and_wording_or_turn_a_kind_off(make, journal):
    line = make(
        '[alarms.kinds.hood]\npriority = "low"\non_delay = "0 s"\n'
        'message = "Campana de {subject}. {usual}"\naction = "Llame al 100 %s."\n'
    )
    line.seconds(1, fan=0)
    assert journal() == [
        (
            "WARNING",
            "ALARM hood/coater (low): Campana de coater. Hood fan is off while coater coats; it must be on "
            "(40 CFR 60.445(g)). Llame al 100 %s.",
        )
    ]
    line.reload("[alarms.kinds.hood]\nenabled = false\n")
    line.seconds(1)
    assert journal()[1:] == [("INFO", "CLEARED hood/coater: This kind of alarm is turned off.")]


def test_a_dead_device_is_one_alarm_and_clears_no_other(line, journal):
    line.seconds(6, damper=1)
    line.down.add("plc")
    line.seconds(40)
    assert list(line.active()) == ["bypass/coater", "device/plc"]
    line.down.clear()
    line.seconds(40)
    assert [message for _, message in journal()[1:]] == [
        "ALARM device/plc (medium): Device plc is down, so running, damper and 2 more points are unknown "
        "(40 CFR 60.7(b)): connection refused. Call the technician unless it comes back by itself.",
        "CLEARED device/plc: Device plc answers again (40 CFR 60.7(b)).",
    ]


@pytest.mark.parametrize(("running", "alarms"), [(0, []), (1, ["device/plc"])])
def test_a_plc_that_is_switched_off_with_its_press_is_no_alarm_even_after_a_restart(make, running, alarms):
    line = make(running=', when_unknown = "stopped"')
    line.skip(2, running=running)
    line.down.add("plc")
    line.seconds(10)
    line.restart()
    line.minutes(2)
    assert list(line.active()) == alarms


def test_a_bad_point_has_an_alarm_and_many_on_a_device_share_one(make):
    more = [f"spare{n}" for n in range(6)]
    line = make("".join(f'[points.{p}]\nkind = "analog"\ndevice = "plc"\ninput = {p[-1]}\n' for p in more))
    line.seconds(21, chamber=Quality.SENSOR_FAULT, **dict.fromkeys(more, Quality.REFUSED))
    assert line.active() == {
        "sensor/chamber": "Point chamber is unknown: the device reports a sensor fault.",
        "sensor/plc/all": "Device plc answers, but spare0, spare1 and 4 more points are bad.",
    }
    line.seconds(21, chamber=1520, **dict.fromkeys(more, 1))
    assert line.active() == {}


def test_a_reset_stands_until_it_is_recorded_and_a_second_is_news(line, journal):
    line.skip(30)
    line.skip(4)
    line.values["glue"] = 0
    line.minutes(4)
    assert journal() == [
        (
            "ERROR",
            "ALARM meter_step/glue (medium): Meter glue was reset, from 5,330 kg to 0 kg at 2026-01-15 12:34 "
            "UTC; the balance is incomplete until that is recorded (40 CFR 60.445(b)). Find out what "
            "happened, and record it with `pressledger enter meter-change`.",
        )
    ]
    line.run("alarms", "acknowledge", "meter_step")
    line.skip(200)
    line.restart()
    line.skip(1)
    assert [alarm.state for alarm in line.board.alarms if alarm.kind == "meter_step"] == ["acknowledged"]
    line.enter("meter-change", "glue", "--at", "2026-01-15T12:34", "--old", 5340, "--new", 0)
    line.skip(1)
    assert line.active() == {}
    assert journal()[-1][1].startswith("CLEARED meter_step/glue: Meter glue's step is recorded")

    for leap in (90_000, 990_000):
        line.values["glue"] = leap
        line.minutes(5)
        line.skip(20)
        assert f"to {leap:,} kg" in line.active()["meter_step/glue"]
        assert line.json("alarms", "--kind", "meter_step")[0]["state"] == "unacknowledged"
        line.run("alarms", "acknowledge", "meter_step")


def test_a_glitch_or_jitter_is_no_alarm(line):
    line.skip(30)
    true = line.values["glue"]
    line.skip(1, glue=0)
    line.skip(1, glue=true + 10)
    line.skip(1, glue=true + 9.9)
    line.minutes(6)
    assert line.changes("meter_step") == []


def test_a_flat_meter_counts_only_the_time_that_its_press_ran(line):
    line.skip(10)
    line.flow = 0
    line.skip(1)  # the reading at 12:10 is the last that rose
    line.skip(199)
    line.skip(600, running=0)
    line.restart()
    line.skip(39, running=1)
    assert line.active("meter_flat") == {}
    line.skip(1)
    assert line.active("meter_flat") == {
        "meter_flat/glue": "Meter glue has stood at 5,100 kg since 2026-01-15 12:10 UTC, while coater ran "
        "for over 4 h 0 min (40 CFR 60.445(b))."
    }
    line.flow = 10
    line.minutes(2)
    assert line.active("meter_flat") == {}


def test_a_meter_that_counted_while_it_was_unread_is_not_flat(line):
    line.skip(10)
    line.values["glue"] = Quality.NO_RESPONSE
    for _ in range(300):
        line.poll()
        line.clock.advance(60)
    line.restart()
    line.values["glue"] = 8100
    line.poll()  # which is not in the record yet
    line.engine.survey.meters(line.clock.now())
    line.engine.judge()
    assert line.active("meter_flat") == {}


def test_a_float_total_is_warned_of_when_its_step_outgrows_a_slow_flow(line):
    """A tenth of 60 kg/min is 0.1 kg a second. A float32's step becomes 0.125 at 2²⁰."""
    line.skip(1, glue=2**20 - 10)
    assert line.active() == {}
    line.skip(1)
    assert "at 1,048,576 kg counts in steps of 0.125 kg" in line.active()["meter_coarse/glue"]


@pytest.mark.parametrize(("voc", "alarms"), [(0.6, []), (0.9, ["month/tape"])])
def test_a_month_that_heads_over_its_limit(make, voc, alarms):
    """At 90 % VOC, G is 9, and the rule asks for 90 %; the test of 88 % will do only for 60 %."""
    line = make(now="2026-01-02T12:00")
    line.toml = line.toml.replace("95.0", "88.0")
    line.reload("")
    line.load("materials", ADHESIVE.format(voc=voc, solids=round(1 - voc, 1)))
    line.skip(1)
    line.skip(60)
    line.look(periods=True)
    assert list(line.active("month")) == alarms
    assert all("R is 88 %, against at least 90 %" in message for message in line.active("month").values())


def test_downtime_is_raised_at_half_of_what_is_allowed_and_has_a_deadband(make):
    line = make()
    line.toml = line.toml.replace('rule = "rr"', 'rule = "rr"\nmax_downtime = 20')
    line.reload("")
    line.skip(1)
    seen = []
    for good, bad in ((279, 30), (0, 10), (130, 0), (60, 0)):  # 9.7, 12.5, 8.9 and 7.8 %
        line.skip(good, chamber=1520)
        line.skip(bad, chamber=Quality.SENSOR_FAULT)
        line.look(periods=True)
        seen.append(list(line.active("downtime").values()))
    assert [len(messages) for messages in seen] == [0, 1, 1, 0]
    assert seen[1] == [
        "rto temperature: unknown for 40 min, or 12.5 % of operating time in 2026-01, where 20 % is allowed."
    ]


def test_a_configuration_that_would_restate_a_closed_month(make):
    line = make(now="2026-01-31T23:00")
    line.load("materials", ADHESIVE.format(voc=0.6, solids=0.4))
    line.skip(70)
    close_due(line.live.plant, line.live.store, line.clock.now())
    line.toml = line.toml.replace("95.0", "80.0")
    line.reload("")
    close_due(line.live.plant, line.live.store, line.clock.now())
    line.engine.judge()
    line.look(periods=True)
    assert "closed balance of tape for 2026-01" in line.active("restated")["restated/tape/2026-01"]


def test_what_is_due_is_raised_when_near_again_when_overdue_and_clears_when_done(make):
    line = make()
    line.toml = line.toml.replace('rule = "rr"', 'rule = "kk-packaging"').replace('hood = "fan"', "")
    line.toml = line.toml.replace("tests = [{ date = 2025-01-01, reduction = 95.0 }]", "")
    line.toml = line.toml.replace('"1500 degF"', '"1500 degF", destruction = 98')
    line.toml = line.toml.replace(
        'bypass = "damper"',
        'tests = [{ date = 2025-01-01, capture = 97, limits = { chamber = { max = "2000 degF" } } }]',
    )
    line.reload("")
    line.skip(1, running=0)
    key, seen = "due/calibration/chamber", []
    for days in (0, 88, 5):  # the check is due three months after 15 January
        line.clock.advance(days * 86_400)
        line.look(periods=True)
        seen.append(line.active().get(key, "").rpartition("). ")[2])
    assert seen == ["", "Due by 2026-04-15.", "Overdue since 2026-04-15."]
    assert {alarm.priority for alarm in line.board.alarms if alarm.kind == "due"} == {"low"}
    line.enter("calibration", "chamber", "--reference", 1500, "--found", 1501)
    line.look(periods=True)
    history = line.json("alarms", "history", "--subject", "calibration/chamber")
    assert [change["change"] for change in history] == ["raised", "raised", "cleared"]


def test_a_filling_disk_has_a_deadband(line, monkeypatch):
    seen = []
    for free in (3.3, 3.1, 3.7, 3.9):  # a tenth of the disk is 3.2 GB
        monkeypatch.setattr(
            box.shutil, "disk_usage", lambda _, f=free: SimpleNamespace(total=32e9, free=f * 1e9)
        )
        line.skip(1)
        seen.append(bool(line.active("disk")))
    assert seen == [False, True, True, False]


@pytest.mark.parametrize(("more", "alarms"), [("", []), (BROKER, ["outbox/broker"])])
def test_an_outbox_ages_only_where_there_is_a_broker(make, more, alarms):
    line = make(more)
    line.seconds(6, damper=1)
    line.skip(1)
    line.skip(64)
    assert line.active("outbox") == {}
    line.skip(5)
    assert list(line.active("outbox")) == alarms


def test_a_refused_message_stands_until_the_broker_has_been_seen_to_take_it(make):
    line = make(BROKER)
    uplink = SimpleNamespace(connected=True, problem=None, refused="the broker refuses a/b: Not authorized")
    line.live.uplink = lambda: uplink
    line.seconds(1)
    assert "Not authorized" in line.active()["refused/broker"]
    line.restart()
    line.minutes(3)
    assert "refused/broker" in line.active()
    line.live.uplink, uplink.refused = (lambda: uplink), None
    line.minutes(2)
    assert line.active("refused") == {}


def test_a_refused_reload_and_a_failing_job_are_alarms_that_keep_secrets(line):
    line.live.refused_reload = RefusedReload(line.clock.now(), "plant.toml: no point 'chambr'\nanother fault")
    line.live.failing = {"the backup": "cannot reach smb://ana:hunter2@nas/backups"}
    line.minutes(3)
    assert line.active() == {
        "job/backup": "The backup keeps failing: cannot reach smb://***@nas/backups.",
        "reload/configuration": "A reload was refused, so the earlier configuration runs: plant.toml: no "
        "point 'chambr', and 1 more.",
    }


def test_a_boot_in_1970_is_an_alarm(make):
    line = make(now="1970-01-01T00:05")
    line.minutes(2)
    assert list(line.active()) == ["clock/wrong"]
    line.clock.step(56 * 365 * 86_400)
    line.minutes(3)
    assert list(line.active("clock")) == ["clock/stepped"]


def test_a_fault_in_one_condition_is_an_alarm_and_holds_up_no_other(line, caplog):
    line.live.refused_reload = RefusedReload(0, None)
    line.seconds(100, damper=1)
    assert list(line.active()) == ["bypass/coater", "job/judging_the_alarms"]
    assert sum(bool(record.exc_info) for record in caplog.records) == 1
