import pytest

from pressledger.drivers.modbus import ModbusDriver
from pressledger.drivers.registry import driver_names, find_driver


def test_the_built_in_drivers_are_found_through_entry_points():
    assert {"modbus", "opcua"} <= set(driver_names())
    assert find_driver("modbus") is ModbusDriver


@pytest.mark.parametrize(
    ("name", "targets", "cure"),
    [
        ("absent", [], "choose from modbus, opcua"),
        ("broken", ["no_such_module:Driver"], "reinstall its package"),
        ("impostor", ["json:JSONDecoder"], "must be a Driver"),
        ("twice", ["one:Driver", "other:Driver"], "uninstall one"),
    ],
)
def test_a_driver_that_cannot_be_used_names_the_cure(tmp_path, monkeypatch, name, targets, cure):
    for number, target in enumerate(targets):
        package = tmp_path / f"vendor{number}-1.0.dist-info"
        package.mkdir()
        (package / "METADATA").write_text(f"Name: vendor{number}\nVersion: 1.0\n")
        (package / "entry_points.txt").write_text(f"[pressledger.drivers]\n{name} = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(LookupError, match=cure):
        find_driver(name)
