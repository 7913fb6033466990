"""For both ends of MQTT: sample results, a clock in a hurry, a link that fails, and certificates."""

import asyncio
from contextlib import asynccontextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from ipaddress import ip_address
from types import SimpleNamespace

from amqtt.broker import Broker
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from pressledger.service.clock import Clock
from pressledger.service.upstream.link import PATIENCE
from support.peers import free_port, until


def balance(period="2025-11", *, days=None, **changes):
    first = date.fromisoformat(period if days else f"{period}-01")
    end = first + timedelta(days) if days else (first + timedelta(31)).replace(day=1)
    return {
        "site": "riverside",
        "source": "gravure",
        "rule": "qq",
        "period": period,
        "start": f"{first}T00:00:00-06:00",
        "end": f"{end}T00:00:00-06:00",
        "status": "complies",
        "ended": True,
        "figures": {"Mt": 1000.0, "Mr": 860.0, "P": 14.0},
        "monitors": [],
        "flags": [],
        **changes,
    }


def excursion(**changes):
    return {
        "source": "tape",
        "subject": "rto",
        "parameter": "temperature",
        "point": "chamber",
        "start": "2025-11-03T08:00:00+01:00",
        "detected": "2025-11-03T11:00:00+01:00",
        "end": "2025-11-03T11:34:00+01:00",
        "minutes": 214,
        "limit": 1450.0,
        "worst": 1431.2,
        "unit": "degF",
        "ongoing": True,
        "revision": 1,
        **changes,
    }


def alarm(seq=1, **changes):
    return {
        "alarm": "excursion/tape/rto/temperature/chamber",
        "kind": "excursion",
        "subject": "rto",
        "change": "raised",
        "priority": "high",
        "time": "2025-11-03T11:00:00-06:00",
        "message": "The three-hour average is 1,449 °F, under the limit of 1,450 °F.",
        "action": "Check the burner.",
        "by": None,
        "seq": seq,
        **changes,
    }


class HurriedClock(Clock):
    """Every pause passes at once, and is noted. But a wait for the broker's answer ends only when told to."""

    def __init__(self):
        self.pauses = []
        self.impatient = False

    def monotonic(self):
        return sum(self.pauses)

    async def sleep(self, seconds):
        if seconds == PATIENCE:
            await until(lambda: self.impatient, timeout=None)
            self.impatient = False
        else:
            self.pauses.append(seconds)
            await asyncio.sleep(0.01)

    async def pass_time(self, pauses):
        """Returns when the code under test has paused that many more times."""
        wanted = len(self.pauses) + pauses
        await until(lambda: len(self.pauses) >= wanted)


@asynccontextmanager
async def in_background(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@asynccontextmanager
async def serving(handle):
    """The URL of a server on loopback that runs `handle(reader, writer)` for each connection."""

    async def guarded(reader, writer):
        try:
            with suppress(OSError, asyncio.CancelledError):
                await handle(reader, writer)
        finally:
            writer.close()

    async with await asyncio.start_server(guarded, "127.0.0.1", 0) as server:
        yield f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"


class Relay:
    """A handler for `serving` that stands before a broker, and can swallow packets without closing."""

    def __init__(self, port):
        self._port = port
        self.swallows = set()  # "requests", "answers"
        self.swallowed = b""
        self._writers = []

    async def __call__(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
        self._writers += [writer, far_writer]
        await asyncio.gather(
            self._pass(reader, far_writer, "requests"), self._pass(far_reader, writer, "answers")
        )

    def cut(self):
        for writer in self._writers:
            writer.close()

    async def _pass(self, reader, writer, way):
        try:
            while data := await reader.read(65536):
                if way in self.swallows:
                    self.swallowed += data
                else:
                    writer.write(data)
        finally:
            writer.close()


@asynccontextmanager
async def amqtt_broker():
    """The URL of a broker that speaks only MQTT 3.1.1."""
    address = f"127.0.0.1:{free_port()}"
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = Broker({"listeners": {"default": {"type": "tcp", "bind": address}}, "plugins": plugins})
    await broker.start()
    try:
        yield f"mqtt://{address}"
    finally:
        await broker.shutdown()


def certificate(folder, name, *, issuer=None, address="127.0.0.1"):
    """Writes NAME.pem and NAME.key. With no issuer, it is an authority."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signer = issuer or SimpleNamespace(key=key, subject=subject)
    now = datetime.now(UTC)
    builder = (
        x509.CertificateBuilder(signer.subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(1))
        .not_valid_after(now + timedelta(1))
    )
    authority = issuer is None
    for extension, critical in [
        (x509.BasicConstraints(ca=authority, path_length=None), True),
        (x509.KeyUsage(True, False, False, False, False, authority, authority, False, False), True),
        (x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False),
        (x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.key.public_key()), False),
        (x509.SubjectAlternativeName([x509.IPAddress(ip_address(address))]), False),
    ]:
        builder = builder.add_extension(extension, critical)
    made = SimpleNamespace(
        key=key, subject=subject, file=folder / f"{name}.pem", key_file=folder / f"{name}.key"
    )
    pem = serialization.Encoding.PEM
    made.file.write_bytes(builder.sign(signer.key, hashes.SHA256()).public_bytes(pem))
    made.key_file.write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return made
