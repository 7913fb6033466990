from itertools import count

import pytest

from pressledger.drivers.conformance import DriverConformance, Rig


class TestOpcUa(DriverConformance):
    @pytest.fixture
    def rig(self, plc):
        points = {
            "total": {"node": plc.add("total", 0.0)},
            "level": {"node": plc.add("level", 0.0), "subscribe": True},
        }
        numbers = count(1.0)

        def change():
            held = {point: next(numbers) for point in points}
            for point, value in held.items():
                plc.set(point, value)
            return held

        def mute(silent):
            plc.do(plc.line.stall() if silent else plc.line.mend())

        return Rig("opcua", {"url": plc.url, "security": "none"}, points, change, mute, timeout=1.0)
