import pytest
from asyncua import ua
from asyncua.server.uaprocessor import UaProcessor

from support.opcua import Plc, driver_for, write_identity


@pytest.fixture(scope="session")
def shared_plc(tmp_path_factory):
    plc = Plc(tmp_path_factory.mktemp("plc"))
    yield plc
    plc.stop()


@pytest.fixture
def plc(shared_plc):
    shared_plc.reset()
    yield shared_plc
    shared_plc.do(shared_plc.line.cut())


@pytest.fixture
async def connect(plc):
    drivers = []

    async def connected(nodes, **settings):
        drivers.append(driver_for(plc.url, nodes, **settings))
        await drivers[-1].connect()
        return drivers[-1]

    yield connected
    for driver in drivers:
        await driver.close()


@pytest.fixture
def secure(plc, tmp_path):
    certificate, key = write_identity(tmp_path, "client")
    return {"certificate": certificate, "private_key": key, "server_certificate": plc.certificate}


@pytest.fixture
def requests(monkeypatch):
    """The name of each request, as the server decodes it from the wire."""
    names = []
    process = UaProcessor._process_message

    def recorded(self, typeid, *rest):
        names.append(ua.ObjectIdNames[typeid.Identifier].removesuffix("Request_Encoding_DefaultBinary"))
        return process(self, typeid, *rest)

    monkeypatch.setattr(UaProcessor, "_process_message", recorded)
    return names
