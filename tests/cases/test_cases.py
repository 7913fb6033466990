import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest

from support.cli import run, run_json
from support.clock import FakeClock

CASES = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))


def agrees(expected, actual, key=""):
    if isinstance(expected, dict):
        return all(agrees(value, actual.get(name), name) for name, value in expected.items())
    if isinstance(expected, list):
        all_found = all(any(agrees(item, other) for other in actual) for item in expected)
        return all_found and (key == "flags" or len(expected) == len(actual))
    if key in ("start", "detected", "end"):
        return datetime.fromisoformat(expected) == datetime.fromisoformat(actual)
    return actual == (expected if isinstance(expected, str) else pytest.approx(expected, rel=2e-6, abs=1e-8))


def test_all_ten_are_here():
    assert len(CASES) == 10


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_answers_agree(case, tmp_path):
    config, clock = shutil.copy(case / "plant.toml", tmp_path), FakeClock("2026-03-01")
    for kind in ("materials", "usage", "readings"):
        for file in case.glob(f"{kind}*"):
            run(config, "import", kind, file, clock=clock)
    for check in json.loads((case / "expected.json").read_text()):
        printed = run_json(config, *check["run"], clock=clock)
        assert agrees(check["expect"], printed), f"{check['run']}\n{check['expect']}\n{printed}"
