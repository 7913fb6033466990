import pytest

from support.modbus import FRAMINGS, ModbusServer


@pytest.fixture
def server():
    with ModbusServer() as server:
        yield server


@pytest.fixture(params=FRAMINGS)
def any_server(request):
    with ModbusServer(request.param) as server:
        yield server


@pytest.fixture(params=["rtu+tcp", "rtu"])
def rtu_server(request):
    with ModbusServer(request.param) as server:
        yield server
