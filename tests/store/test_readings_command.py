import pytest

from pressledger.service.cli import readings as command
from pressledger.service.plant.model import Series
from pressledger.service.store.polls import Poll
from pressledger.service.times import MINUTE
from support.cli import attempt, run, run_json
from support.record import BOTH, CHAMBER, T0, imported, polls

EVER = ("readings", "--from", "1901-01-01", "--to", "2199-01-01")


def test_json_csv_and_the_table_show_the_same_readings(store, config):
    store.readings.append([Poll(BOTH, T0 + 12, [3276.7, 5.25], b"\3\0", [61, 0], [0, T0])])
    imported(store, Series("running", "state", ""), [T0], [1])
    first, second, third = run_json(config, *EVER)
    assert (first["point"], repr(first["value"]), first["imported"]) == ("running", "1", True)
    assert second == {
        "point": "chamber",
        "time": "2026-01-14T18:00:00.012-06:00",
        "value": None,
        "quality": "sensor_fault",
        "unit": "degF",
        "imported": False,
        "code": 61,
        "source_time": None,
    }
    assert third["source_time"] == "2026-01-14T18:00:00-06:00"
    assert run(config, *EVER, "--csv", "--point", "total").splitlines() == [
        "time,point,value,quality,unit,imported,code,source_time",
        "2026-01-14T18:00:00.012-06:00,total,5.25,good,gal,False,0,2026-01-14T18:00:00-06:00",
    ]
    assert "5.25 gal  good" in run(config, *EVER)


@pytest.mark.parametrize("point_hours", [0.3, 3, 100])
def test_the_size_of_its_windows_changes_nothing(store, config, monkeypatch, point_hours):
    monkeypatch.setattr(command, "_POINT_HOURS", point_hours)
    store.readings.append(polls(T0, 30, 25 * MINUTE))
    assert [item["value"] for item in run_json(config, *EVER, "--point", "total")] == list(range(30))


def test_a_point_that_left_the_configuration_is_still_listed_and_a_slip_gets_a_hint(store, config):
    assert run_json(config, *EVER) == []
    imported(store, CHAMBER._replace(point="retired"), [T0], [7])
    assert run_json(config, *EVER, "--point", "retired")[0]["value"] == 7
    done = attempt(config, *EVER, "--point", "chambr")
    assert (done.status, done.err) == (2, "--point: no point 'chambr'; did you mean 'chamber'?")
