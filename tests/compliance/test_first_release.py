"""A plant as release 1.0 left it: its plant.toml, its users and its record. They are never written again.

tests/store/test_first_release.py has the forms of readings. This has what the service keeps on top of them.
"""

import shutil
from pathlib import Path

import pytest

from pressledger.service.compliance.closing import close_due
from pressledger.service.compliance.dispatch import dispatch_excursions
from support.works import Works

FIXTURE = Path(__file__).parents[1] / "fixtures" / "works-1"
HEAD = "46:a2f696a2300981d5b6e0cc27e9e1f532c7b783f3b344d5cfdf23fb020502cedb"


@pytest.fixture
def works(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "works")
    return Works(folder, (FIXTURE / "plant.toml").read_text(), now="2026-01-10T01:00")


def test_its_revisions_are_as_they_were_issued(works):
    assert "intact" in works.run("verify", "--head", HEAD)
    # 1,250 L across a wrap, at 0.8 kg/L; 800 kg recovered, and then 50 more.
    revisions = works.json("revisions", "2025-11", "--source", "gravure")
    assert [each["status"] for each in revisions] == ["exceeds", "complies"]
    assert [each["figures"]["P"] for each in revisions] == pytest.approx([20, 15])
    assert "wrap" in works.run("revisions", "2025-11", "--source", "gravure", "--show", 1, "--explain")
    assert works.balance("2025-11", "--source", "gravure")["figures"]["Mt"] == pytest.approx(1000)


def test_its_entries_alarms_users_and_test_are_there(works):
    kinds = "material usage stop cause calibration inspection audit malfunction change sent"
    assert {entry["kind"] for entry in works.json("entries")} == set(kinds.split())
    [excursion] = works.json("excursions", "--from", "2025-11-01", "--to", "2025-12-01")
    assert (excursion["minutes"], excursion["worst"], excursion["cause"]) == (240, 1400, "control_equipment")
    [alarm] = works.json("alarms")
    assert (alarm["key"], alarm["acknowledged_by"]) == ("device/plc", "day operator")
    assert [(user["name"], user["role"]) for user in works.json("users")] == [("Office", "engineer")]
    assert "98.4" in str(works.json("report", "performance-test", "2025-11-03", "--source", "tape"))


def test_the_daemon_takes_it_up_without_sending_anything_again(works):
    with works.history() as history:
        waiting = history.store.outbox.backlog().depth
        close_due(history.plant, history.store, history.now)
        dispatch_excursions(history)
        assert (
            history.store.outbox.backlog().depth == waiting == 7
        )  # 4 balances, an excursion, 2 alarm changes
