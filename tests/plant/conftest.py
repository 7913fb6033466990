import os

import pytest

from pressledger.service.errors import InputError
from pressledger.service.plant.load import load_plant
from support.peers import ROOT


@pytest.fixture(autouse=True)
def _no_overrides(monkeypatch):
    for name in list(os.environ):
        if name.startswith("PRESSLEDGER_") or name == "CREDENTIALS_DIRECTORY":
            monkeypatch.delenv(name)


@pytest.fixture
def edited(tmp_path):
    """Writes a starter with `old` replaced by `new`; with no `old`, `new` is added at the end."""

    def write(kind, old="", new=""):
        text = (ROOT / "config" / f"{kind}.toml").read_text("utf-8")
        assert old in text
        path = tmp_path / "plant.toml"
        path.write_text(text.replace(old, new, 1) if old else f"{text}\n{new}\n", "utf-8")
        return path

    return write


@pytest.fixture
def faults():
    """Of a file that must be refused, less the file's name, which each must begin with."""

    def of(path, **options):
        with pytest.raises(InputError) as refusal:
            load_plant(path, **options)
        assert all(fault.startswith(f"{path}: ") for fault in refusal.value.faults)
        return [fault.removeprefix(f"{path}: ") for fault in refusal.value.faults]

    return of
