"""pressledger installed outside the checkout, as a process, between the simulators and a real Mosquitto."""

import os
import re
import shutil
import signal
import zipfile
from urllib.parse import urljoin

import httpx
import numpy as np
import pytest

import bundle
from pressledger.service.plant.load import load_plant
from pressledger.service.store import Store
from pressledger.service.times import DAY, HOUR, SECOND
from pressledger.simulators.faults import Fault
from pressledger.simulators.files import plant_toml, write_files
from pressledger.simulators.history import History
from pressledger.simulators.model import Model
from pressledger.simulators.plant import METERS
from pressledger.simulators.server import Simulator
from support import cli
from support.clock import at
from support.mosquitto import Mosquitto
from support.packaging import (
    assert_true_to,
    environment_with,
    offline,
    output_of,
    write_last_months_end,
)
from support.peers import ROOT, free_port, listening, need, running, wait_for

# `pressledger`, with a clock that shows the time given first when it is first looked at.
ON_ANOTHER_DAY = """
import functools, sys
from pressledger.service.cli.main import main
from pressledger.service.clock import Clock

start, real = int(sys.argv.pop(1)), Clock().now
shift = functools.cache(lambda: start - real())
Clock.now = lambda self: shift() + real()
main()
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in offline().items():
            patch.setenv(name, value)
        bundle.build_own_wheel(folder)
    [wheel] = folder.iterdir()
    return wheel


@pytest.fixture(scope="module")
def from_a_wheel(wheel, tmp_path_factory):
    """With the example driver beside it, as a package of its own."""
    folder = tmp_path_factory.mktemp("installed")
    driver = shutil.copytree(ROOT / "docs/examples/pressledger-scale", folder / "driver")
    return environment_with(folder / "venv", wheel, driver)


@pytest.fixture
def from_a_git_url(tmp_path):
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return environment_with(tmp_path / "venv", f"git+{ROOT.as_uri()}")


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_wheel_has_every_file_of_the_source(wheel):
    source = {
        f"pressledger/{path.relative_to(ROOT)}"
        for folder in ("service", "drivers", "simulators")
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    with zipfile.ZipFile(wheel) as packed:
        assert {name for name in packed.namelist() if name.startswith("pressledger/")} == source


def test_the_balance_at_the_broker_has_the_true_totals_of_what_was_polled(from_a_wheel, tmp_path):
    """The meters' last six hours of the month are in no file: only polling can tell of them."""
    end = at("2026-03-01T00:00-06:00")
    model, start = Model(seed=3, faults=[Fault("overtime")]), end - DAY
    history = History.of(model, start, end)
    for meter in METERS:
        history.values[meter][history.times > end - 6 * HOUR] = np.nan
    with (
        Simulator(model, now=lambda: end) as simulator,
        Mosquitto(tmp_path) as broker,
        broker.watch() as seen,
    ):
        settings = plant_toml(simulator.ports, interval="1 s", since=start)
        config = write_files(tmp_path, f'{settings}\n[upstream]\nurl = "{broker.url}"\n', history)
        cli.run(config, "import", "materials", "materials.csv")
        cli.run(config, "import", "readings", "readings.csv")
        plant = load_plant(config)

        def every_meter_is_polled():
            with Store.open(plant.store.path) as store:
                return all(store.readings.after(plant.series(meter), end, good=True) for meter in METERS)

        with running(from_a_wheel / "python", "-c", ON_ANOTHER_DAY, end - 5 * SECOND, "run") as daemon:
            wait_for(every_meter_is_polled)
            # A change wakes the closing, which would otherwise look again in a minute.
            config.write_text(config.read_text().replace("Simulated Gravure and Tape", "Renamed"))
            daemon.send_signal(signal.SIGHUP)
            [balance] = wait_for(lambda: seen.payloads("pressledger/simulated/balance/gravure/2026-02"), 120)
    assert daemon.returncode == 0
    assert_true_to(balance, model.truth(start, end))
    assert simulator.writes == []


@pytest.mark.parametrize("way", ["from_a_wheel", "from_a_git_url"])
def test_installed_it_does_its_job(way, request, tmp_path):
    programs, port = request.getfixturevalue(way), free_port()
    command, page = programs / "pressledger", f"http://127.0.0.1:{port}/"
    where = output_of(programs / "python", "-c", "import pressledger.service as it; print(it.__file__)")
    assert where.startswith(str(programs.parent))

    output_of(command, "-c", "starter/plant.toml", "init", "tape")  # it names a device profile
    assert "is valid" in output_of(command, "-c", "starter/plant.toml", "check")

    with Simulator(Model()) as simulator, Mosquitto(tmp_path) as broker, broker.watch() as seen:
        more = f'\n[upstream]\nurl = "{broker.url}"\n[web]\nlisten = "127.0.0.1:{port}"\n'
        month, truth = write_last_months_end(tmp_path, simulator, more)
        cli.run("plant.toml", "import", "materials", "materials.csv")
        output_of(command, "import", "readings", "readings.csv")
        with running(command, "run") as daemon, httpx.Client(trust_env=False, timeout=60) as browser:
            [balance] = wait_for(lambda: seen.payloads(f"pressledger/simulated/balance/gravure/{month}"))
            wait_for(lambda: listening(port))
            overview = browser.get(page).text
            assert "Simulated Gravure and Tape" in overview
            files = re.findall(r'(?:href|src)="([^"]*static/[^"]+)"', overview)
            assert {browser.get(urljoin(page, file)).status_code for file in files} == {200}
    assert daemon.returncode == 0
    assert_true_to(balance, truth)
    output_of(command, "report", "monthly", month, "--source", "gravure")  # it embeds a font
    assert next(tmp_path.glob("*.pdf")).read_bytes().startswith(b"%PDF")


def test_the_example_driver_passes_the_conformance_suite(from_a_wheel, tmp_path):
    shutil.copy(ROOT / "docs/examples/pressledger-scale/test_scale.py", tmp_path)
    alone = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    report = output_of(from_a_wheel / "python", "-m", "pytest", "-q", "test_scale.py", env=alone)
    assert re.search(r"^\d+ passed in", report, re.MULTILINE), report
