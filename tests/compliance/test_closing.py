import json

import pytest

from pressledger.service.compliance import configurations
from pressledger.service.compliance.closing import close_due, progress
from support.works import Works

PLANT = """
[devices.plc]
driver = "modbus"
url = "tcp://127.0.0.1:5020"
[points.total]
kind = "totalizer"
unit = "kg"
max_rate = "2 kg/min"
device = "plc"
holding = 0
type = "float32"
[controls.sru]
type = "solvent_recovery"
[presses.p1]
control = "sru"
[sources.gravure]
rule = "qq"
presses = ["p1"]
"""
METER = (
    '[[meters]]\npoint = "total"\nmaterial = "toluene"\nuse = "dilution"\npress = "p1"\nfrom = 2025-11-01\n'
)
MATERIALS = "material,voc\ntoluene,1\nink,0.5"


def wake(works, now):
    """What the daemon closes when it is woken at `now`."""
    works.set_time(now)
    with works.history() as history:
        closed = close_due(history.plant, history.store, history.now)
    return [(each.balance.period, each.revision, each.balance.figures["Mt"]) for each in closed]


def sent(works):
    with works.history() as history:
        return [
            (each.message.topic, json.loads(each.message.payload)) for each in history.store.outbox.oldest(99)
        ]


@pytest.fixture
def weighed(tmp_path):
    works = Works(tmp_path, PLANT, MATERIALS)
    works.use("2025-11-03,toluene,dilution,1000,kg,p1", "2025-11-03,toluene,recovered,850,kg,,sru")
    return works


@pytest.fixture
def metered(tmp_path):
    works = Works(tmp_path, PLANT + METER, MATERIALS)
    works.log("total", [("2025-11-01", 0), ("2025-11-30T23:00", 1000)])
    return works


def test_no_change_makes_no_new_revision(weighed):
    assert [weighed.json("close", "2025-11")[0]["new"] for _ in range(2)] == [True, False]
    [(topic, payload)] = sent(weighed)
    assert (topic, payload["revision"], payload["figures"]["P"]) == (
        "pressledger/works/balance/gravure/2025-11",
        1,
        15,
    )


def test_a_period_that_has_not_ended_cannot_be_closed(weighed):
    assert "runs until 2025-12-31" in weighed.refusal("close", "2025-12")


def test_a_revision_is_shown_as_it_was_issued_whatever_came_later(weighed):
    weighed.run("close", "2025-11")
    issued = weighed.balance("2025-11", "--explain")
    weighed.load("materials", "material,voc\ntoluene,0.9")
    weighed.run("close", "2025-11")
    first, second = weighed.json("revisions", "2025-11", "--explain")
    assert {key: first[key] for key in issued} == issued
    assert {"what": "Mt", "before": 1000, "after": 900, "unit": "kg"} in second["changes"]
    assert "-100 kg" in weighed.run("revisions", "2025-11")


def test_each_period_that_ended_while_the_daemon_was_down_closes_once(weighed):
    weighed.use("2025-09-03,toluene,dilution,7,kg,p1")
    assert wake(weighed, "2025-09-30T23:59") == []
    assert wake(weighed, "2026-01-05") == [("2025-09", 1, 7), ("2025-11", 1, 1000)]
    assert wake(weighed, "2026-01-05T00:01") == wake(weighed, "2026-03-01") == []


def test_a_late_entry_brings_a_new_revision(weighed):
    wake(weighed, "2025-12-01")
    weighed.use("2025-11-20,ink,coating,100,kg,p1")
    assert wake(weighed, "2025-12-01T00:01") == [("2025-11", 2, 1050)]
    assert [payload["revision"] for _, payload in sent(weighed)] == [1, 2]


def test_a_change_of_configuration_is_reported_and_restates_nothing(weighed):
    wake(weighed, "2025-12-01")
    weighed.configure(PLANT.replace('control = "sru"', ""))
    assert wake(weighed, "2025-12-02") == []
    with weighed.history() as history:
        changes = {each.what: each.after for each in progress(history.store).restated["gravure/2025-11"]}
    assert (changes["status"], changes["P"]) == ("exceeds", 100)
    assert "It differs from revision 1" in weighed.run("balance", "2025-11")

    weighed.use("2025-11-20,ink,coating,100,kg,p1")
    assert wake(weighed, "2025-12-03") == [("2025-11", 2, 1050)]
    assert sent(weighed)[-1][1]["figures"]["Mr"] == 850

    weighed.run("close", "2025-11")
    wake(weighed, "2025-12-04")
    with weighed.history() as history:
        assert progress(history.store).restated == {}


@pytest.mark.parametrize(
    ("old", "new", "bears"),
    [
        ("5020", "5021", False),
        ("[controls.sru]", '[points.spare]\nkind = "state"\n[controls.sru]\ndescription = "Beds"', False),
        ('"2 kg/min"', '"3 kg/min"', True),
        ("[points.total]", 'interval = "1 min"\n[points.total]', True),  # which lengthens max_age
        ('use = "dilution"', 'use = "cleaning"', True),
    ],
)
def test_only_a_change_that_can_move_a_figure_has_closed_periods_looked_at(metered, old, new, bears):
    with metered.history() as history:
        number = configurations.keep(history.plant, history.store)
    metered.configure((PLANT + METER).replace(old, new))
    with metered.history() as history:
        assert configurations.could_differ(history.store, number, history.plant) == bears


def test_a_new_calendar_does_not_close_the_same_days_again(weighed):
    wake(weighed, "2025-12-01")
    weighed.configure(PLANT + "period = { days = 28, from = 2025-11-02 }")
    assert wake(weighed, "2025-12-02") == []


def test_closing_waits_for_the_meters_to_be_read_past_the_edge(metered):
    assert wake(metered, "2025-12-01T01:00") == []
    metered.log("total", [("2025-12-01T01:00", 1100)])
    assert wake(metered, "2025-12-01T01:01") == [("2025-11", 1, 1050)]


def test_a_reading_that_comes_while_closing_is_under_way_waits_for_its_next_look(metered):
    metered.log("total", [("2025-12-01T01:00", 1100)])
    assert wake(metered, "2025-12-01T00:59:59") == []
    assert wake(metered, "2025-12-01T01:01") == [("2025-11", 1, 1050)]


def test_a_meter_that_comes_back_late_brings_a_second_revision(metered):
    assert wake(metered, "2025-12-01T00:00") == []
    assert wake(metered, "2025-12-01T00:05") == [("2025-11", 1, 1000)]
    metered.log("total", [("2025-12-01T01:00", 1100)])
    assert wake(metered, "2025-12-01T01:05") == [("2025-11", 2, 1050)]
    assert [payload["status"] for _, payload in sent(metered)] == ["incomplete", "exceeds"]


def test_a_meters_kept_total_gives_way_to_an_import_or_a_meter_change(metered):
    metered.log("total", [("2025-12-01T03:00", 1100)])
    assert wake(metered, "2025-12-02") == [("2025-11", 1, 1025)]
    metered.load("readings", "time,total\n2025-12-01T00:00,1080")
    assert wake(metered, "2025-12-03") == [("2025-11", 2, 1080)]
    [change] = metered.enter("meter-change", "total", "--at", "2025-11-15", "--old", 600, "--new", 0)
    assert wake(metered, "2025-12-04") == [("2025-11", 3, 1680)]
    metered.enter("void", change["id"])
    assert wake(metered, "2025-12-05") == [("2025-11", 4, 1080)]
