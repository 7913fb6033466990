"""Installs pressledger from the bundle that this file is in, or upgrades it. Run it as root."""

from __future__ import annotations  # so that too old a Python gets as far as being told so

import argparse
import fcntl
import json
import os
import platform
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from box import Box, Failure, run

_KEPT = ("install.py", "box.py", "bundle.json", "systemd", "config", "docs")  # beside the installed program
_ROOM = 1 << 30  # bytes: a release takes a third of this, and the daemon must be able to go on logging
_NEXT = """
Next, at a plant ({docs}/installing.md):
  sudo pressledger -c {config} init gravure    # or tape, or packaging
  sudoedit {config}
  sudo pressledger check --connect
  sudo systemctl start pressledger"""


def say(text: str) -> None:
    with suppress(OSError):  # the terminal has gone, which is no reason to stop half-way
        print(text, flush=True)


def install(box: Box, bundle: Path, *, back_up: bool = True) -> None:
    """The release that is there runs untouched until the new one has been built and has passed its checks."""
    version = _version_if_it_fits(bundle)
    with _alone(box):
        old = box.current.resolve() if box.current.exists() else None
        _remove_releases(box, but=old)
        if shutil.disk_usage(box.program).free < _ROOM:
            raise Failure(f"{box.program}: installing needs 1 GiB free; make room, and run this again")
        box.add_user(bundle / "systemd/pressledger.sysusers")
        box.make_folders()
        new = Path(tempfile.mkdtemp(prefix=f"{version}-", dir=box.program))
        try:
            say(f"Installing pressledger {version} in {box.program} ...")
            _build(bundle, new)
            _try_out(box, new)
            backup = _back_up(box, old) if old and back_up and box.config.exists() else None
        except BaseException:
            shutil.rmtree(new)
            say("Nothing was installed." + " The earlier release is as it was." * bool(old))
            raise
        if old:
            _change_over(box, old, new, backup)
            _remove_releases(box, but=new)
        else:
            box.use(new)
            box.enable()
    say(f"{'Upgraded to' if old else 'Installed'} pressledger {version}.")
    if not old and box.config.exists():
        say("The configuration and the record are there. Next: sudo systemctl start pressledger")
    elif not old:
        say(_NEXT.format(docs=box.current / "docs", config=box.config))


def remove(box: Box) -> None:
    if not box.program.exists():
        raise Failure(f"{box.program}: pressledger is not installed")
    with _alone(box):
        box.remove_program()
    say(f"Removed pressledger. Kept, with the user who owns them: {box.settings}, {box.state}, {box.backups}")


def _version_if_it_fits(bundle: Path) -> str:
    if not (bundle / "wheels").is_dir():
        raise Failure(f"{bundle} is not a bundle; unpack one that `make bundle` made, and run its install.py")
    facts = json.loads((bundle / "bundle.json").read_text())
    python, machine = ".".join(platform.python_version_tuple()[:2]), platform.machine()
    if sys.maxsize < 2**32:
        raise Failure("this is a 32-bit system; pressledger needs a 64-bit one")
    if (facts["python"], facts["machine"]) != (python, machine):
        raise Failure(
            f"this bundle is for Python {facts['python']} on {facts['machine']}, and here is Python {python} "
            f"on {machine}; build one with: make bundle PYTHON=python{python} ARGS='--machine {machine}'"
        )
    if not shutil.which("systemctl"):
        raise Failure("there is no systemctl here; the installer is for a box that runs systemd")
    return str(facts["version"])


@contextmanager
def _alone(box: Box) -> Iterator[None]:
    mask = os.umask(0o022)  # the daemon's user has to read what is installed
    box.program.mkdir(parents=True, exist_ok=True)
    folder = os.open(box.program, os.O_RDONLY)
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Failure("another installer is at work; wait for it to end") from None
        yield
    finally:
        os.close(folder)
        os.umask(mask)


def _remove_releases(box: Box, but: Path | None) -> None:
    """Those too that a power cut left half-built."""
    for path in box.program.resolve().glob("[0-9]*-*"):
        if path != but and path.is_dir():
            shutil.rmtree(path)


def _build(bundle: Path, release: Path) -> None:
    """Without ensurepip, which on Debian is in a package that a bare box lacks. pip runs from its wheel."""
    release.chmod(0o755)
    run(sys.executable, "-m", "venv", "--without-pip", release)
    python, wheels = release / "bin/python", bundle / "wheels"
    pip = next(wheels.glob("pip-*.whl"), wheels / "pip.whl") / "pip"
    offline = ("--no-index", f"--find-links={wheels}", "--no-cache-dir", "--disable-pip-version-check")
    pinned = ("--require-hashes", "--no-deps", f"--requirement={bundle / 'requirements.txt'}")
    try:
        run(python, pip, "install", "--quiet", "--no-compile", *offline, *pinned)
    except Failure as error:
        raise Failure(f"{error}\nThe bundle may be damaged; copy and unpack it again.") from None
    # The daemon cannot write here, so it would compile all that it imports at every start.
    with suppress(Failure):  # a library can ship a file for another Python
        run(python, "-m", "compileall", "-qq", "-j0", release / "lib")
    for name in _KEPT:
        if (bundle / name).is_dir():
            shutil.copytree(bundle / name, release / name)
        else:
            shutil.copyfile(bundle / name, release / name)
    os.sync()  # before anything points to it, and while the old daemon still polls


def _try_out(box: Box, release: Path) -> None:
    try:
        box.pressledger(release, "run", "--help")  # this loads the daemon and its libraries
    except (Failure, PermissionError) as error:
        raise Failure(
            f"{error}\nThe daemon's user cannot run the new release. Is {sys.executable} open to every user?"
        ) from None
    if box.config.exists():
        try:
            box.pressledger(release, "check")
        except Failure as error:
            raise Failure(f"{error}\nThe new release refuses the configuration; mend that first.") from None


def _back_up(box: Box, old: Path) -> Path:
    """By the old release, since opening the record with a newer one can change its format."""
    folder = box.backups / time.strftime("before-upgrade-%Y%m%dT%H%M%SZ", time.gmtime())
    say("Backing up the record, while logging goes on ...")
    try:
        box.pressledger(old, "backup", "--to", folder)
    except Failure as error:
        raise Failure(f"{error}\nThe backup failed. Mend that, or upgrade with --no-backup.") from None
    backup = max(folder.glob("*.sqlite"))
    say(f"Backed up and verified: {backup}")
    return backup


def _change_over(box: Box, old: Path, new: Path, backup: Path | None) -> None:
    running = box.running()
    try:
        if running:
            say(f"Restarting {' and '.join(running)} ...")
        box.stop(running)
        box.use(new)
        box.start(running)
    except BaseException as error:
        say(f"{error}\nThe upgrade failed. Going back to the earlier release ...".lstrip())
        box.stop(running)
        box.use(old)
        if backup and _record_is_too_new(box, old):
            say(box.pressledger(old, "restore", backup, "--replace", "--by", "the installer").strip())
        box.start(running)
        shutil.rmtree(new)
        raise Failure(f"The earlier release is back{', and running' * bool(running)}.") from None


def _record_is_too_new(box: Box, release: Path) -> bool:
    try:
        box.pressledger(release, "readings", "--from=2000-01-01", "--to=2000-01-02")
    except Failure as error:
        return "a newer release wrote this record" in str(error)
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--remove", action="store_true", help="remove the program, and keep the data")
    parser.add_argument("--no-backup", action="store_true", help="upgrade without backing up the record")
    parser.add_argument(
        "--root", type=Path, default="/", metavar="FOLDER", help="rehearse in this folder, and start nothing"
    )
    options = parser.parse_args()
    signal.signal(signal.SIGHUP, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if os.geteuid() != 0:
            raise Failure("this needs root; run it with sudo")
        box = Box(options.root.resolve())
        if options.remove:
            remove(box)
        else:
            install(box, Path(__file__).resolve().parent, back_up=not options.no_backup)
    except (Failure, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted.")


if __name__ == "__main__":
    main()
