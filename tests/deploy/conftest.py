"""One real bundle, installed once into a scratch root, and light ones that borrow its libraries."""

import os
import shutil
import socket
import sys
import tempfile
import zipfile
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

import bundle
from box import Box, Failure
from support.packaging import offline, output_of
from support.peers import ROOT, need, running, wait_for

# The daemon's user must be able to run it, which rules out one in somebody's home. Debian's lacks ensurepip.
PYTHON = f"/usr/bin/python{bundle.PYTHON}"


@pytest.fixture(scope="module")
def scratch():
    """Not in pytest's folder, which no other user can enter."""
    need("systemd-sysusers")
    if os.geteuid() != 0:
        pytest.skip("the installer needs root, even for a scratch root")
    if not Path(PYTHON).exists():
        pytest.skip(f"there is no {PYTHON}")
    with tempfile.TemporaryDirectory(prefix="pressledger-install-") as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


@pytest.fixture(scope="module")
def unpacked(scratch):
    output_of(sys.executable, ROOT / "deploy/bundle.py", "--to", scratch, env=os.environ | offline())
    [archive] = scratch.glob("*.tar.gz")
    output_of("tar", "xf", archive, cwd=scratch)
    return scratch / archive.name.removesuffix(".tar.gz")


@pytest.fixture(scope="module")
def installed(scratch, unpacked):
    """By a root who shares nothing with other users."""
    output_of(PYTHON, unpacked / "install.py", "--root", scratch / "first", umask=0o077)
    return ManagedBox(scratch / "first")


@pytest.fixture
def box(scratch, monkeypatch):
    """An empty one, for `install.install` to be called on."""
    monkeypatch.setattr(sys, "executable", PYTHON)
    box = ManagedBox(Path(tempfile.mkdtemp(dir=scratch)) / "root")
    box.root.parent.chmod(0o755)
    yield box
    box.stop(box.running())


@pytest.fixture
def release(unpacked, installed, tmp_path_factory):
    """Makes a light bundle. `changes` gives lines to add to the end of pressledger's own files."""

    def make(changes=None):
        folder = tmp_path_factory.mktemp("bundle")
        (wheels := folder / "wheels").mkdir()
        [own], [libraries] = (
            unpacked.glob("wheels/pressledger-*"),
            installed.current.glob("lib/*/site-packages"),
        )
        with zipfile.ZipFile(own) as original, zipfile.ZipFile(wheels / own.name, "w") as changed:
            for name in original.namelist():
                changed.writestr(name, original.read(name) + (changes or {}).get(name, "").encode())
            changed.writestr("borrowed.pth", str(libraries))
        bundle.assemble(folder, os.uname().machine)
        (wheels / "pip-compiled.whl").mkdir()  # it starts sooner than from a real wheel
        (wheels / "pip-compiled.whl/pip").symlink_to(libraries / "pip")
        return folder

    return make


class ManagedBox(Box):
    """With systemd's part in starting the daemon: the unit's command, user, variables and credentials."""

    def __init__(self, root):
        super().__init__(root)
        self.daemon, self._started = None, ExitStack()

    def sudo(self, *arguments):
        return output_of(self.command, "-c", self.config, *arguments, umask=0o077)

    def running(self):
        return ["pressledger.service"] if self.daemon and self.daemon.poll() is None else []

    def stop(self, units):
        self._started.close()

    def start(self, units):
        if not units:
            return
        text = (self.units / "pressledger.service").read_text()
        for top in ("/opt/", "/etc/"):
            text = text.replace(top, f"{self.root}{top}")
        lines = [line.split("=", 1) for line in text.splitlines() if "=" in line]
        unit, (user, group) = dict(lines), self.account()
        channel = self._started.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        channel.bind("")  # to an abstract address that is free
        variables = dict(value.split("=") for key, value in lines if key == "Environment") | {
            "NOTIFY_SOCKET": f"@{channel.getsockname()[1:].decode()}",
            "CREDENTIALS_DIRECTORY": str(self._credentials(*unit["LoadCredential"].split(":"))),
        }
        log = self._started.enter_context((self.root / "journal").open("a"))
        options = {"user": user, "group": group, "extra_groups": [], "umask": int(unit["UMask"], 8)}
        self.daemon = self._started.enter_context(
            running(*unit["ExecStart"].split(), env=variables, cwd="/", stderr=log, **options)
        )

        def is_ready():
            with suppress(BlockingIOError):
                return channel.recv(4096, socket.MSG_DONTWAIT) == b"READY=1"

        wait_for(lambda: is_ready() or not self.running(), 120)
        if not self.running():
            raise Failure((self.root / "journal").read_text())

    def _credentials(self, name, source):
        folder = Path(self._started.enter_context(tempfile.TemporaryDirectory(dir=self.root)))
        for secret in Path(source).iterdir():
            shutil.copy(secret, folder / f"{name}_{secret.name}")
        for path in (folder, *folder.iterdir()):
            os.chown(path, *self.account())
        return folder
