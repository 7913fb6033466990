"""The bundle and its installer, into scratch roots. The daemon runs as the user that the installer made."""

import json
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

import install
from box import UNITS, Failure
from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator
from support.mosquitto import Mosquitto
from support.packaging import assert_true_to, output_of, write_last_months_end
from support.peers import wait_for

SITE = '[site]\nid = "works"\nname = "Works"\ntimezone = "UTC"\n'
PASSWORD = "a password for the broker"
SECURE_DEVICE = """
[devices.secure]
driver = "opcua"
url = "opc.tcp://127.0.0.1:1"
certificate = "pki/client.der"
private_key = "pki/client.pem"
server_certificate = "pki/server.der"
"""
# Takes the record to a format that the earlier release refuses, and then fails.
MIGRATES_AND_DIES = """
def run_as_process(config, clock):
    import sqlite3
    sqlite3.connect(config.parent / "data/record.sqlite").execute("PRAGMA user_version = 99")
    sys.exit("the new daemon cannot start")
"""


def configured(box, release):
    """Installs, and starts the daemon on a record that has one material. Gives the release's folder."""
    install.install(box, release())
    box.config.write_text(SITE)
    (box.root / "materials.csv").write_text("material,voc\nyellow,0.6\n")
    box.sudo("import", "materials", box.root / "materials.csv")
    box.start(["pressledger.service"])
    return box.current.resolve()


def releases(box):
    return [path for path in box.program.iterdir() if not path.is_symlink()]


def test_it_makes_the_user_the_folders_and_the_units(installed):
    user, group = installed.account()
    assert user != 0
    assert "dialout:x:" in (groups := (installed.root / "etc/group").read_text())
    assert groups.partition("dialout:x:")[2].splitlines()[0].endswith(":pressledger")
    for folder, expected in {
        installed.settings: (0, group, 0o2750),
        installed.settings / "secrets": (0, 0, 0o700),
        installed.state: (user, group, 0o750),
        installed.backups: (user, group, 0o750),
        installed.current: (0, 0, 0o755),
    }.items():
        found = folder.stat()
        assert (found.st_uid, found.st_gid, stat.S_IMODE(found.st_mode)) == expected
    assert {link.name for link in (installed.units / "multi-user.target.wants").iterdir()} == set(UNITS)
    assert "No broken" in output_of(installed.current / "bin/pip", "check")


def test_what_root_does_leaves_the_daemon_able_to_send_a_balance_with_its_credential(installed, tmp_path):
    box = installed
    box.sudo("init", "gravure")
    assert "is valid" in box.pressledger(box.current, "check")
    with (
        Simulator(Model()) as simulator,
        Mosquitto(tmp_path, users={"simulated": PASSWORD}) as broker,
        broker.watch() as seen,
    ):
        login = 'username = "simulated"\npassword_file = "secrets/broker"'
        more = f'\n[upstream]\nurl = "{broker.url}"\n{login}\n[backup]\nfolder = "{box.root}/mnt/copies"\n'
        month, truth = write_last_months_end(tmp_path, simulator, more)
        box.config.write_text((tmp_path / "plant.toml").read_text() + SECURE_DEVICE)
        box.sudo("certificate", "make", "secure")
        box.config.write_text((tmp_path / "plant.toml").read_text())
        (box.settings / "secrets/broker").write_text(PASSWORD)
        (box.root / "mnt").mkdir()
        box.sudo("import", "materials", tmp_path / "materials.csv")
        box.sudo("import", "readings", tmp_path / "readings.csv")
        box.sudo("backup")
        [copy] = (box.root / "mnt/copies").iterdir()
        box.sudo("restore", copy, "--replace")
        box.start(["pressledger.service"])
        try:
            [balance] = wait_for(lambda: seen.payloads(f"pressledger/simulated/balance/gravure/{month}"))
        finally:
            box.stop(box.running())
    assert_true_to(balance, truth)

    user, group = box.account()
    written = [*box.state.rglob("*"), copy.parent, copy]
    assert [path for path in written if path.stat().st_uid != user] == []
    output_of(
        "cat", *(box.settings / "pki").iterdir(), user=user, group=group, extra_groups=[], errors="ignore"
    )
    for path in (box.root / "journal", *filter(Path.is_file, written)):
        assert PASSWORD.encode() not in path.read_bytes()


def test_running_it_again_backs_up_and_upgrades_and_removing_it_keeps_the_data(box, release):
    old = configured(box, release)
    first = box.daemon
    install.install(box, release({"pressledger/service/version.py": 'VERSION = "2.0.0"\n'}))
    assert (first.returncode, box.running()) == (0, ["pressledger.service"])
    wait_for(lambda: "pressledger 2.0.0 is logging" in (box.root / "journal").read_text())
    assert releases(box) == [box.current.resolve()] != [old]
    [backup] = box.backups.glob("before-upgrade-*/works-*.sqlite")

    install.remove(box)
    assert box.running() == []
    assert not box.program.exists()
    assert not box.command.exists()
    assert [path for path in box.units.rglob("*") if not path.is_dir()] == []
    assert box.config.read_text() == SITE
    assert backup.exists()

    install.install(box, release())
    assert "yellow" in box.sudo("entries")


def test_each_failed_upgrade_leaves_the_old_release_working(box, release):
    old = configured(box, release)
    first = box.daemon

    damaged = release()
    with next(damaged.glob("wheels/pressledger-*")).open("ab") as wheel:
        wheel.write(b"!")
    with pytest.raises(Failure, match="The bundle may be damaged"):
        install.install(box, damaged)

    stricter = release({"pressledger/service/cli/check.py": 'sys.exit("site.name: too short")\n'})
    with pytest.raises(Failure, match=r"site\.name: too short\nThe new release refuses the configuration"):
        install.install(box, stricter)

    (box.state / "backup.lock").mkdir()  # which cannot be opened as a file
    with pytest.raises(Failure, match="The backup failed"):
        install.install(box, release())
    (box.state / "backup.lock").rmdir()
    assert (box.daemon, box.running()) == (first, ["pressledger.service"])  # it was never stopped

    with pytest.raises(Failure, match="The earlier release is back, and running"):
        install.install(box, release({"pressledger/service/daemon/process.py": MIGRATES_AND_DIES}))
    assert box.running() == ["pressledger.service"]
    assert releases(box) == [box.current.resolve()] == [old]
    assert "yellow" in box.sudo("entries")
    assert (box.state / "set-aside-1/record.sqlite").exists()

    box.stop(box.running())
    shutil.rmtree(box.backups)
    install.install(box, release(), back_up=False)
    assert (box.running(), list(box.backups.iterdir())) == ([], [])
    assert box.current.resolve() != old


def test_a_bundle_for_another_box_is_refused_before_anything_is_made(unpacked, box, tmp_path):
    other = shutil.copytree(unpacked, tmp_path / "other", ignore=shutil.ignore_patterns("*.whl"))
    (other / "bundle.json").write_text(json.dumps({"version": "1", "python": "3.99", "machine": "vax"}))
    done = subprocess.run(
        ["/usr/bin/python3", other / "install.py", "--root", box.root], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert done.stderr.startswith("this bundle is for Python 3.99 on vax")
    assert "make bundle" in done.stderr
    assert not box.root.exists()
