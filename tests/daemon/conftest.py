import socket
import uuid
from contextlib import suppress

import pytest

from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator

PLANT = """
[site]
id = "riverside"
name = "Riverside Gravure"
timezone = "America/Chicago"

[devices.oxidizer_plc]
driver = "modbus"
url = "tcp://127.0.0.1:{oxidizer_plc}"
interval = "0.2 s"

[points.chamber]
kind = "analog"
unit = "degF"
device = "oxidizer_plc"
holding = 100
type = "float32"
order = "CDAB"
"""


@pytest.fixture
def simulator():
    with Simulator(Model(), ports={"oxidizer_plc": 0}) as simulator:
        yield simulator


@pytest.fixture
def config(tmp_path, simulator):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT.format(**simulator.ports))
    return path


class Manager:
    """systemd's end of a notify socket."""

    def __init__(self, channel, address):
        self._channel, self._heard = channel, []
        self.environment = {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "600000"}

    def heard(self, beginning=""):
        with suppress(BlockingIOError):
            while True:
                self._heard += self._channel.recv(4096, socket.MSG_DONTWAIT).decode().split("\n")
        return [line for line in self._heard if line.startswith(beginning)]

    def status(self):
        return "".join(self.heard("STATUS=")[-1:])


@pytest.fixture
def manager(request, tmp_path_factory):
    abstract = getattr(request, "param", None) == "abstract"
    address = (
        f"@pressledger-test-{uuid.uuid4()}" if abstract else str(tmp_path_factory.mktemp("n") / "notify")
    )
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.bind(f"\0{address[1:]}" if abstract else address)
        yield Manager(channel, address)
