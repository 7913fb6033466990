"""The box that is installed on: where things go, the daemon's user, and systemd."""

from __future__ import annotations  # so that too old a Python gets as far as being told so

import os
import pwd
import shutil
import subprocess
import time
from pathlib import Path

USER = "pressledger"
UNITS = ("pressledger.service", "pressledger-collect.service")
# Nothing of the caller's, such as PYTHONPATH or pip's settings, may bear on what is installed.
_ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "PIP_CONFIG_FILE": os.devnull}
_PROBATION = 15  # seconds for which a service must stay up


class Failure(Exception):
    """Its message is for the technician."""


def run(*command: str | Path, account: tuple[int, int] | None = None) -> str:
    """What it printed. It runs in a session of its own, so that a dropped ssh connection does not end it."""
    user, group = account or (None, None)
    done = subprocess.run(
        command,
        env=_ENVIRONMENT,
        cwd="/",
        user=user,
        group=group,
        extra_groups=[] if account else None,
        start_new_session=True,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise Failure((done.stderr or done.stdout).strip() or f"{command[0]}: exit status {done.returncode}")
    return done.stdout


def point(link: Path, target: Path) -> None:
    """In one step, so that after a power cut it leads to the old target or the new."""
    draft = link.with_name(f".{link.name}.new")
    draft.unlink(missing_ok=True)
    draft.symlink_to(target)
    draft.replace(link)


def write(path: Path, text: str, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.chmod(mode)
    draft.replace(path)


class Box:
    """Under any root but /, nothing outside that root is changed and no service is started."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.program = root / "opt/pressledger"
        self.current = self.program / "current"  # a link to the release in use
        self.settings = root / "etc/pressledger"
        self.config = self.settings / "plant.toml"
        self.state = root / "var/lib/pressledger"
        self.backups = root / "var/backups/pressledger"
        self.command = root / "usr/local/bin/pressledger"
        self.units = root / "etc/systemd/system"
        self.sysusers = root / "etc/sysusers.d/pressledger.conf"
        self._is_live = root == Path("/") and Path("/run/systemd/system").is_dir()

    def add_user(self, declaration: Path) -> None:
        write(self.sysusers, declaration.read_text("utf-8"))
        run("systemd-sysusers", *self._elsewhere(), self.sysusers)

    def account(self) -> tuple[int, int]:
        """The ids of the daemon's user and group."""
        if not self._elsewhere():
            entry = pwd.getpwnam(USER)
            return entry.pw_uid, entry.pw_gid
        entries = (line.split(":") for line in (self.root / "etc/passwd").read_text().splitlines())
        return next((int(entry[2]), int(entry[3])) for entry in entries if entry[0] == USER)

    def make_folders(self) -> None:
        user, group = self.account()
        folders = (
            (self.settings, 0, group, 0o2750),  # what is made in it gets its group, so the daemon can read it
            (self.settings / "secrets", 0, 0, 0o700),  # systemd hands these to the daemon
            (self.state, user, group, 0o750),
            (self.backups, user, group, 0o750),
        )
        for folder, owner, its_group, mode in folders:
            folder.mkdir(parents=True, exist_ok=True)
            os.chown(folder, owner, its_group)
            folder.chmod(mode)
        # The store's default place is `data`, beside plant.toml.
        if not os.path.lexists(self.settings / "data"):
            point(self.settings / "data", self.state)

    def pressledger(self, release: Path, *arguments: str | Path) -> str:
        """As the daemon's user, so that what works here works for the daemon."""
        return run(release / "bin/pressledger", "-c", self.config, *arguments, account=self.account())

    def use(self, release: Path) -> None:
        """Makes this the release that the command and the units run."""
        point(self.current, Path(release.name))
        for unit in UNITS:
            write(self.units / unit, (release / "systemd" / unit).read_text("utf-8"))
        lines = (
            "#!/bin/sh",
            "umask g+rx # what root writes in /etc/pressledger, the daemon's group must be able to read",
            f'exec "{self.current}/bin/pressledger" "$@"',
        )
        write(self.command, "".join(f"{line}\n" for line in lines), 0o755)
        os.sync()
        self._reread_units()

    def remove_program(self) -> None:
        installed = [unit for unit in UNITS if (self.units / unit).exists()]
        if installed:
            self.stop(installed)
            run("systemctl", *self._elsewhere(), "disable", *installed)
        for path in (self.command, self.sysusers, *(self.units / unit for unit in UNITS)):
            path.unlink(missing_ok=True)
        shutil.rmtree(self.program)
        self._reread_units()

    def enable(self) -> None:
        """Each unit starts at boot once its own configuration is there."""
        run("systemctl", *self._elsewhere(), "enable", *UNITS)

    def running(self) -> list[str]:
        """The units that are up, or that systemd is trying to bring up."""
        busy = ("active", "activating", "reloading")
        return [unit for unit in UNITS if self._is_live and self._show(unit, "ActiveState") in busy]

    def stop(self, units: list[str]) -> None:
        if self._is_live and units:
            run("systemctl", "stop", *units)

    def start(self, units: list[str]) -> None:
        """Raises Failure unless each becomes ready, and stays up for a while."""
        if self._is_live and units:
            run("systemctl", "start", *units)
            processes = {unit: self._show(unit, "MainPID") for unit in units}
            time.sleep(_PROBATION)
            for unit, process in processes.items():
                if process == "0" or self._show(unit, "MainPID") != process:
                    raise Failure(f"{unit} did not stay up; see `journalctl -u {unit}`")

    def _show(self, unit: str, name: str) -> str:
        return run("systemctl", "show", "--value", f"--property={name}", unit).strip()

    def _reread_units(self) -> None:
        if self._is_live:
            run("systemctl", "daemon-reload")

    def _elsewhere(self) -> list[str]:
        return [] if self.root == Path("/") else [f"--root={self.root}"]
