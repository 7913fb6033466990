"""The page as a part of the daemon: its port, TLS, metrics, health and workers."""

import datetime as dt
import ipaddress
import socket
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from prometheus_client.parser import text_string_to_metric_families

from pressledger.service.store.outbox import Message
from pressledger.service.web import workers
from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator
from support.page import LINE, add_users, serving, words
from support.peers import free_port, listening, wait_for
from support.works import Works

PLC = """
[devices.plc]
driver = "modbus"
url = "tcp://127.0.0.1:{port}"
interval = "5 s"

[points.draft]
kind = "analog"
unit = "inH2O"
device = "plc"
input = 0
type = "int16"
"""
TLS = 'certificate = "page.pem"\nprivate_key = "page.key"'


def certify(folder, passphrase=None):
    """Writes a new certificate for 127.0.0.1, and returns a context that trusts it alone."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=edge1")
    now, day = dt.datetime.now(dt.UTC), dt.timedelta(1)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - day, now + day
    )
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem = (
        builder.add_extension(names, False)
        .sign(key, hashes.SHA256())
        .public_bytes(serialization.Encoding.PEM)
    )
    lock = serialization.BestAvailableEncryption(passphrase) if passphrase else serialization.NoEncryption()
    (folder / "page.key").write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
    )
    (folder / "page.pem").write_bytes(pem)
    return ssl.create_default_context(cadata=pem.decode())


def samples(site):
    families = text_string_to_metric_families(site.visitor().get("/metrics").text)
    return {
        (
            each.name.removeprefix("pressledger_"),
            *(each.labels[label] for label in sorted(each.labels)),
        ): each.value
        for family in families
        for each in family.samples
    }


def its_workers():
    def is_worker(process):
        try:
            return "pressledger.service.web.worker" in process.cmdline()
        except psutil.Error:
            return False

    return list(filter(is_worker, psutil.Process().children()))


def test_tls_is_served_alone_and_a_renewed_certificate_is_taken_up(works):
    add_users(works)
    trust = certify(works.folder)
    with serving(works, TLS) as site:
        cookie = site.visitor(verify=trust).log_in("Nights").headers["set-cookie"]
        assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(cookie.split("; "))
        with pytest.raises(httpx.TransportError):
            site.visitor().get(f"http://127.0.0.1:{site.port}/")

        renewed = site.visitor(verify=certify(works.folder))

        def answers():
            try:
                return renewed.get("/healthz").status_code == 200
            except httpx.TransportError:
                return False

        site.advance(1)
        site.tick_until(answers)


@pytest.mark.parametrize(("passphrase", "why"), [(None, "No such file"), (b"secret", "has a passphrase")])
def test_a_certificate_that_cannot_be_used_opens_no_port(works, passphrase, why):
    if passphrase:
        certify(works.folder, passphrase)
    with serving(works, TLS, wait=False) as site:
        reason = wait_for(lambda: site.live.failing.get("the page"))
        assert reason.startswith("web.certificate: cannot use") and why in reason
        assert not listening(site.port)


def test_a_taken_port_is_reported_and_tried_again(works):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with serving(works, port=port, wait=False) as site:
            assert f"cannot listen on 127.0.0.1:{port}" in wait_for(lambda: site.live.failing.get("the page"))
            other.close()
            site.tick_until(lambda: listening(port))
    assert not listening(port)


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ('listen = "8080"', "web.listen: not an IP address and a port"),
        ('hosts = ["https://edge1"]', "is not a host's name"),
        ('private_key = "page.key"', "a private key needs its certificate"),
    ],
)
def test_bad_settings_are_refused(works, table, complaint):
    works.configure(f"{LINE}\n[web]\n{table}\n")
    assert complaint in works.refusal("check")


def test_a_daemon_loads_no_web_library_until_it_has_a_page():
    script = "import sys, pressledger.service.daemon.daemon; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "pressledger.service.daemon.web" in loaded
    assert not loaded & {"starlette", "uvicorn", "jinja2", "argon2", "prometheus_client"}


def test_metrics_of_polling_the_outbox_and_margins(tmp_path):
    with Simulator(Model(), ports={"oxidizer_plc": 0}) as simulator:
        works = Works(
            tmp_path, LINE + PLC.format(port=simulator.ports["oxidizer_plc"]), now="2025-12-10T12:00:05"
        )
        works.hold("running", "2025-12-10T08:00", "2025-12-10T12:01", 1)
        works.hold("chamber", "2025-12-10T08:00", "2025-12-10T12:01", 1512.5)
        with serving(works, parts=("the page", "the alarms")) as site:
            site.tick_until(lambda: site.live.devices["plc"].polls)
            site.live.store.outbox.put(Message(id="1", topic="a/topic", payload=b"{}"))
            queued, monitor = works.clock.now(), ("temperature", "chamber", "tape", "rto", "degF")
            site.advance(2)
            site.tick_until(lambda: ("monitor_margin", *monitor) in samples(site))
            waited = (works.clock.now() - queued) / 1000
            wait_for(lambda: samples(site)["outbox_age_seconds",] == waited)
            found = samples(site)

    assert (found["monitor_limit", *monitor], found["monitor_margin", *monitor]) == (1450, 62.5)
    assert found["monitor_excursion", *monitor] == 0
    assert (found["device_up", "plc"], found["bad_readings_total", "plc"], found["store_up",]) == (1, 0, 1)
    assert found["polls_total", "plc"] >= 1 and found["outbox_messages",] >= 1
    assert 0 < found["disk_free_bytes",] <= found["disk_size_bytes",]


def test_a_dead_device_degrades_health_and_what_is_unknown_has_no_sample(tmp_path):
    works = Works(tmp_path, LINE + PLC.format(port=free_port()))
    with serving(works) as site:
        site.tick_until(lambda: site.live.devices["plc"].online is False)
        health, found = site.visitor().get("/healthz"), samples(site)
        assert (health.status_code, health.json()) == (
            200,
            {"status": "degraded", "problems": ["Device plc is down."]},
        )
        assert found["device_up", "plc"] == 0 and found["bad_readings_total", "plc"] >= 1
        unknown = {"monitor_value", "monitor_average", "monitor_margin", "poll_duration_seconds", "uplink_up"}
        assert not unknown & {key[0] for key in found}
        assert "rto temperature tape No reading 3-hour average unknown" in words(site.visitor().get("/"))


def test_without_a_store_health_fails_and_the_overview_says_why(works):
    (works.folder / "data").write_text("a file where the folder should be")
    with serving(works) as site:
        visitor = site.visitor()
        health = visitor.get("/healthz")
        assert (health.status_code, health.json()["status"]) == (503, "failing")
        assert "Nothing is being stored" in words(visitor.get("/"))
        assert visitor.get("/api/v1/due").status_code == 503
        assert samples(site)["store_up",] == 0


def test_workers_are_few_and_niced_hold_no_secret_and_end_when_idle(works, monkeypatch):
    monkeypatch.setenv("PRESSLEDGER_CONFIG", "not for a worker")
    monkeypatch.setattr(workers, "MOST_WORKERS", 1)
    monkeypatch.setattr(workers, "MOST_WAITING", 1)
    with serving(works) as site, ThreadPoolExecutor(3) as threads:
        visitor = site.visitor()
        assert visitor.get("/").status_code == 200
        assert its_workers() == []

        # While the one worker is held still, one request waits and the next is turned away.
        first = threads.submit(site.visitor().get, "/api/v1/due")
        [worker] = wait_for(its_workers)
        worker.suspend()
        others = [threads.submit(site.visitor().get, "/api/v1/due") for _ in range(2)]
        [turned_away] = wait_for(lambda: [each for each in others if each.done()])
        assert turned_away.result().status_code == 503
        assert visitor.get("/api/v1/overview").status_code == 200
        assert its_workers() == [worker]
        assert worker.nice() >= 10
        assert "PRESSLEDGER_CONFIG" not in worker.environ()

        monkeypatch.setattr(workers, "IDLE_SECONDS", 0)
        worker.kill()
        assert "ended before it had answered" in first.result().json()["error"]
        assert sorted(each.result().status_code for each in others) == [200, 503]
        wait_for(lambda: not its_workers())
