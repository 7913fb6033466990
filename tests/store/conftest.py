import pytest

from pressledger.service.store import Store
from support.clock import FakeClock
from support.record import PLANT


@pytest.fixture
def clock():
    return FakeClock("2026-01-15T12:00")


@pytest.fixture
def store(tmp_path, clock):
    with Store.open(tmp_path / "data", clock) as store:
        yield store


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT)
    return path
