"""Builds dist/pressledger-VERSION-pyX.Y-MACHINE.tar.gz: all that a box with no internet needs to install.

Run it with the version of Python that the box has. The box's processor can be another.
"""

import argparse
import hashlib
import json
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MACHINES = ("x86_64", "aarch64")  # numpy and others publish no wheels for 32-bit ARM
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_GLIBC_MINORS = range(36, 16, -1)  # Debian 12's, back to the oldest that wheels are built for
_PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
_PROJECT = _PYPROJECT["project"]
_SOURCES = ("pyproject.toml", "README.md", "service", "drivers", "simulators")
_LEFTOVERS = shutil.ignore_patterns("__pycache__", "*.egg-info", "build")


def pip(*arguments: str | Path) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]
    if subprocess.run(command).returncode:
        sys.exit(f"Nothing was bundled: `pip {arguments[0]}` failed, as it says above.")


def copy(source: Path, folder: Path) -> None:
    if source.is_dir():
        shutil.copytree(source, folder / source.name, ignore=_LEFTOVERS)
    else:
        shutil.copy(source, folder)


def build_own_wheel(wheels: Path) -> None:
    """From a copy: in the checkout, setuptools would pack whatever an earlier build left in build/."""
    with tempfile.TemporaryDirectory() as clean:
        for name in _SOURCES:
            copy(ROOT / name, Path(clean))
        pip("wheel", "--no-deps", "--wheel-dir", wheels, clean)


def download(wheels: Path, machine: str, wanted: Sequence[str | Path]) -> None:
    """With what they depend on, at the tested versions. pip is there as Debian's Python comes without it."""
    tags = [*(f"manylinux_2_{minor}" for minor in _GLIBC_MINORS), "manylinux2014"]
    platforms = (f"--platform={tag}_{machine}" for tag in tags)
    versions = ("--only-binary=:all:", f"--constraint={ROOT / 'constraints.txt'}")
    pip("download", "--dest", wheels, *versions, *platforms, "pip", *wanted)


def fetch_for_tests(wheels: Path, machine: str) -> None:
    """What building a bundle fetches, so that it can then be built with no network."""
    needs = _PROJECT["dependencies"] + _PROJECT["optional-dependencies"]["postgres"]
    download(wheels, machine, needs + _PYPROJECT["build-system"]["requires"])


def pinned(wheel: Path) -> str:
    name, version = wheel.name.split("-")[:2]
    return f"{name}=={version} --hash=sha256:{hashlib.sha256(wheel.read_bytes()).hexdigest()}\n"


def assemble(folder: Path, machine: str) -> None:
    """Puts the rest of a bundle beside its wheels."""
    (folder / "requirements.txt").write_text("".join(map(pinned, sorted(folder.glob("wheels/*.whl")))))
    facts = {"version": _PROJECT["version"], "python": PYTHON, "machine": machine}
    (folder / "bundle.json").write_text(json.dumps(facts) + "\n")
    for name in ("deploy/install.py", "deploy/box.py", "systemd", "config", "docs"):
        copy(ROOT / name, folder)


def _neutral(member: tarfile.TarInfo) -> tarfile.TarInfo:
    """Whoever built it, and with whatever umask."""
    member.mode = 0o755 if member.isdir() else 0o644
    member.uid = member.gid = 0
    member.uname = member.gname = "root"
    return member


def build(dist: Path, machine: str, drivers: Sequence[str]) -> Path:
    name = f"pressledger-{_PROJECT['version']}-py{PYTHON}-{machine}"
    dist.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=dist) as scratch:
        built, folder = Path(scratch, "built"), Path(scratch, name)
        build_own_wheel(built)
        [own] = built.iterdir()
        if drivers:
            pip("wheel", "--no-deps", "--wheel-dir", built, *drivers)
        download(folder / "wheels", machine, [f"{own}[postgres]", *(set(built.iterdir()) - {own})])
        assemble(folder, machine)
        archive = Path(scratch, f"{name}.tar.gz")
        with tarfile.open(archive, "w:gz", compresslevel=1) as tar:  # wheels are compressed already
            tar.add(folder, name, filter=_neutral)
        return archive.replace(dist / archive.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    here = platform.machine().replace("arm64", "aarch64")
    parser.add_argument("--machine", choices=MACHINES, default=here, help="what `uname -m` says on the box")
    parser.add_argument(
        "--with", dest="drivers", action="append", default=[], metavar="DRIVER", help="its folder or wheel"
    )
    parser.add_argument("--to", type=Path, default=ROOT / "dist", metavar="FOLDER", help="default: dist")
    parser.add_argument("--wheels-only", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.wheels_only:
        fetch_for_tests(options.wheels_only, options.machine)
    else:
        archive = build(options.to.absolute(), options.machine, options.drivers)
        print(f"{archive} ({archive.stat().st_size / 1e6:.0f} MB)")


if __name__ == "__main__":
    main()
