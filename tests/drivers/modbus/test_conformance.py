from itertools import count

import pytest

from pressledger.drivers.conformance import DriverConformance, Rig


class TestModbus(DriverConformance):
    @pytest.fixture
    def rig(self, any_server):
        server, values = any_server, count(1)

        def change():
            value = next(values)
            server.put(0, [value])
            server.put(100, [1000 + value])
            return {"near": value, "far": 1000 + value}

        def mute(muted):
            server.script = (lambda asked: None) if muted else server.answer

        points = {"near": {"holding": 0}, "far": {"holding": 100}}
        return Rig("modbus", {"url": server.url}, points, change, mute, timeout=0.25)
