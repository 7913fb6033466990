"""The suite passes a sound outside driver, and fails each kind of unsound one."""

import asyncio
import math
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest
from pydantic import ConfigDict

from pressledger.drivers import Address, DeviceError, Driver, Reading, Settings, conformance
from pressledger.drivers.conformance import DriverConformance, Rig
from support.peers import ROOT

EXAMPLE = ROOT / "docs/examples/pressledger-scale"


def test_the_example_installs_as_a_package_of_its_own_and_passes_the_suite(tmp_path):
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site, source]
    subprocess.run(pip, check=True)
    shutil.copy(EXAMPLE / "test_scale.py", tmp_path)
    suite = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "test_scale.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert suite.returncode == 0 and "8 passed" in suite.stdout, suite.stdout


def test_the_guide_shows_the_whole_example_in_under_60_lines():
    code = (EXAMPLE / "pressledger_scale.py").read_text()
    assert len(code.splitlines()) < 60
    assert code in (ROOT / "docs/writing-a-driver.md").read_text()


class Sound(Driver):
    settings_model, address_model = Settings, Address
    device = last = None

    async def connect(self):
        pass

    async def read(self):
        if self.device.muted:
            return await self.wait_in_vain()
        self.last = [Reading("p", self.device.value)]
        return self.last

    async def wait_in_vain(self):
        await asyncio.sleep(self.timeout)
        raise DeviceError("no answer")

    async def close(self):
        pass


class Lax(Sound):
    class settings_model(Settings):
        model_config = ConfigDict(extra="ignore")


class Stale(Sound):
    async def wait_in_vain(self):
        return self.last or [Reading("p", 0.0)]


class Blocking(Sound):
    async def wait_in_vain(self):
        time.sleep(self.timeout)  # noqa: ASYNC251
        raise DeviceError("no answer")


class Stubborn(Sound):
    async def wait_in_vain(self):
        with suppress(asyncio.CancelledError):
            await super().wait_in_vain()
        return []


class Leaky(Sound):
    async def connect(self):
        self.device.tasks.append(asyncio.create_task(asyncio.Event().wait()))


class Forgetful(Sound):
    async def read(self):
        return []


class Credulous(Sound):
    async def read(self):
        return [Reading("p", math.nan)]


def run_suite(monkeypatch, driver, about=""):
    device = SimpleNamespace(value=0.0, muted=False, tasks=[])
    monkeypatch.setattr(driver, "device", device)
    monkeypatch.setattr(conformance, "find_driver", lambda name: driver)

    def change():
        device.value += 1
        return {"p": device.value}

    for name, test in vars(DriverConformance).items():
        if name.startswith("test_") and about in name:
            device.muted = False
            rig = Rig("fake", {}, {"p": {}}, change, lambda muted: setattr(device, "muted", muted), 0.1)
            test(DriverConformance(), rig)


def test_a_sound_driver_passes(monkeypatch):
    run_suite(monkeypatch, Sound)


@pytest.mark.parametrize(
    ("driver", "about", "complaint"),
    [
        (Lax, "keys", "a key that it does not know"),
        (Stale, "comes_back", "expected good readings of {}"),
        (Stale, "at_the_start", "never answered"),
        (Blocking, "block", "blocks every other device"),
        (Stubborn, "cancelled", "CancelledError"),
        (Leaky, "leaks", "open files and tasks"),
        (Forgetful, "holds_now", "must cover exactly"),
        (Credulous, "holds_now", "finite number"),
    ],
)
def test_an_unsound_driver_fails(monkeypatch, driver, about, complaint):
    with pytest.raises(AssertionError, match=complaint):
        run_suite(monkeypatch, driver, about)
