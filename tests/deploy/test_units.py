"""The units, as systemd's own tools judge them. None of this needs systemd to be running."""

import subprocess

import pytest

from support.packaging import output_of
from support.peers import PRESSLEDGER, ROOT, need

UNITS = ["pressledger.service", "pressledger-collect.service"]


def settings(unit):
    """Each key's words, from all of its lines."""
    found = {}
    for line in (ROOT / "systemd" / unit).read_text().splitlines():
        if "=" in line and not line.startswith("#"):
            key, _, value = line.partition("=")
            found.setdefault(key, []).extend(value.split())
    return found


def verify(text, tmp_path):
    path = tmp_path / "tried.service"
    path.write_text(text.replace("/opt/pressledger/current/bin/pressledger", PRESSLEDGER))
    command = [need("systemd-analyze"), "verify", "--recursive-errors=no", "--man=no", path]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_finds_no_fault_in_it_and_would_find_a_misspelt_key(unit, tmp_path):
    text = (ROOT / "systemd" / unit).read_text()
    done = verify(text, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert verify(text.replace("ProtectHome=", "ProtectHom="), tmp_path).returncode != 0


@pytest.mark.parametrize("unit", UNITS)
def test_its_exposure_is_at_most_2(unit):
    report = output_of(need("systemd-analyze"), "security", "--offline=true", ROOT / "systemd" / unit)
    assert float(report.rpartition(f"{unit}: ")[2].split()[0]) <= 2.0


def test_the_daemon_is_watched_and_always_restarted():
    unit = settings("pressledger.service")
    assert (unit["Type"], unit["Restart"], unit["StartLimitIntervalSec"]) == (["notify"], ["always"], ["0"])
    assert int(*unit["WatchdogSec"]) > 0


def test_nothing_keeps_the_daemon_from_a_serial_port():
    unit = settings("pressledger.service")
    assert unit["SupplementaryGroups"] == ["dialout"]
    # ProtectClock implies a DeviceAllow, and any DeviceAllow forbids all other devices.
    assert not unit.keys() & {"PrivateDevices", "DevicePolicy", "DeviceAllow", "ProtectClock", "PrivateUsers"}
