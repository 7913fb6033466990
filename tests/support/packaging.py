"""Building and installing packages with no network, and a simulated plant for what has been installed."""

import os
import subprocess
import sys
import sysconfig
import venv
from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from pressledger.service.times import DAY, HOUR, local, to_millis
from pressledger.simulators.files import plant_toml, write_files
from pressledger.simulators.history import History
from support.peers import ROOT

WHEELS = ROOT / ".venv/wheels"
ZONE = ZoneInfo("America/Chicago")


def offline():
    """Variables with which pip finds the wheels that `make test` fetched, and nothing else."""
    if not WHEELS.is_dir():
        pytest.skip("there are no wheels to install from; run `make .venv/wheels`")
    return {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(WHEELS)}


def output_of(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def environment_with(folder, *packages):
    """The programs of a new environment with these packages. It borrows the tests' own libraries.

    A folder that a .pth file names is not searched for .pth files, so the checkout is not borrowed.
    """
    venv.create(folder, symlinks=True)
    pip = sys.executable, "-m", "pip", "--python", folder / "bin/python"
    output_of(*pip, "install", "--no-deps", "--no-compile", *packages, env=os.environ | offline())
    [libraries] = folder.glob("lib/*/site-packages")
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin"


def write_last_months_end(folder, simulator, more=""):
    """Files for a plant first metered on last month's last three days. Gives the month and its truth."""
    end = to_millis(local(simulator.now() - 2 * HOUR, ZONE).date().replace(day=1), ZONE)
    start = end - 3 * DAY
    config = plant_toml(simulator.ports, interval="1 s", since=start) + more
    write_files(folder, config, History.of(simulator.model, start, end + HOUR))
    return f"{local(start, UTC):%Y-%m}", simulator.model.truth(start, end)


def assert_true_to(balance, truth):
    """Within what the meters' last digits, and reading the temperature once a minute, leave open."""
    assert balance["status"] == "complies", balance["flags"]
    assert balance["figures"]["Mt"] == pytest.approx(truth.voc_kg, rel=1e-4)
    assert balance["figures"]["Mr"] == pytest.approx(truth.recovered_kg, rel=1e-4)
    assert balance["figures"]["P"] == pytest.approx(truth.emitted_percent, abs=0.01)
