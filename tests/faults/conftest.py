import random
import signal

import pytest
from faults.child import Dial
from faults.rig import PROCESSES, SEED, Box

from pressledger.simulators.faults import Fault
from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator
from support.mosquitto import broker  # noqa: F401


@pytest.fixture(scope="module")
def dial():
    return Dial(PROCESSES.RawArray("q", 2))


@pytest.fixture(scope="module")
def simulator(dial):
    with Simulator(Model(SEED, [Fault("overtime")]), now=dial.true) as simulator:
        yield simulator
        assert simulator.writes == []


@pytest.fixture
def chance(request):
    return random.Random(f"{SEED} {request.node.name}")


@pytest.fixture
def box(tmp_path, simulator, dial):
    box = Box(tmp_path, simulator, dial)
    yield box
    for life in box.lives:
        life.end(signal.SIGKILL)
    print(f"To repeat this: make faults SEED={SEED}", *(life.log for life in box.lives), sep="\n---\n")
    assert not any("Traceback" in life.log for life in box.lives)
