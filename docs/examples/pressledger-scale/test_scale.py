import os
import pty
import threading
from contextlib import suppress

import pytest

from pressledger.drivers.conformance import DriverConformance, Rig


class FakeScale(threading.Thread):
    """Answers on a pseudo-terminal."""

    def __init__(self):
        super().__init__(daemon=True)
        self.own_end, self.drivers_end = pty.openpty()
        self.port = os.ttyname(self.drivers_end)
        self.weight, self.muted = 180.0, False

    def run(self):
        with suppress(OSError), os.fdopen(self.own_end, "rb") as requests:
            for request in requests:
                if request == b"SI\r\n" and not self.muted:
                    os.write(self.own_end, b"S S %8.2f kg\r\n" % self.weight)

    def change(self):
        self.weight -= 1.25
        return {"drum": self.weight}

    def mute(self, muted):
        self.muted = muted


class TestScale(DriverConformance):
    @pytest.fixture
    def rig(self):
        scale = FakeScale()
        scale.start()
        yield Rig("scale", {"port": scale.port}, {"drum": {"shows": "kg"}}, scale.change, scale.mute)
        os.close(scale.drivers_end)
