"""The daemon with every part on: while it is kept busy, and through a soak with failing devices."""

import datetime as dt
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks import gauges
from benchmarks import plant as bench_plant
from benchmarks.asking import FIVE_YEARS, TODAY, last_half_year
from benchmarks.daemon import SITE, daemon
from benchmarks.devices import FIRST_PORTS, serving
from benchmarks.polling import DEVICES
from benchmarks.results import show
from support.mosquitto import Mosquitto
from support.peers import PRESSLEDGER, free_port, listening, running, wait_for


def busy(folder, seconds):
    recorded = bench_plant.with_record(folder / "old", FIVE_YEARS)
    year = {
        "of": "film/film_rto/temperature/film_chamber",
        "from": TODAY - dt.timedelta(days=365),
        "to": TODAY,
    }
    report = {"kind": "semiannual", "period": last_half_year(), "source": "film", "form": "pdf"}
    with serving(folder, DEVICES) as devices, _all_parts(folder / "busy") as (toml, page):
        (config := recorded.with_name("busy.toml")).write_text(recorded.read_text() + devices.toml() + toml)
        with daemon(config) as process, ThreadPoolExecutor() as people:
            wait_for(lambda: devices.all_polled() and listening(page.base_url.port))
            time.sleep(20)
            start = time.monotonic()
            asking = [
                people.submit(_keep_asking, page, start + seconds, *request)
                for request in (("/api/v1/trend", year, 0), ("/reports/file", report, 0), ("/", {}, 1))
            ]
            workers = 0
            while not all(each.done() for each in asking):
                children = psutil.Process(process.pid).children()
                workers = max(workers, sum(gauges.mebibytes(child) for child in children))
                time.sleep(1)
            assert all(each.result() for each in asking)
            late, missed = devices.lateness(start, start + seconds)
            peak = gauges.mebibytes(process)
    show("Peak memory, everything on", peak, "MiB", 150, 120)
    show("… and the page's workers, which end when idle", workers, "MiB")
    show(
        "A poll's lateness, 99th percentile, during reports and charts",
        np.quantile(late, 0.99) * 1000,
        "ms",
        50,
        10,
    )
    show("… and polls missed meanwhile", missed)


def soak(folder, seconds):
    """Ten windows long, at twenty polls a second. Its last fifth is set against its second."""
    with serving(folder, DEVICES, failing=True) as devices, _all_parts(folder / "soak") as (toml, page):
        fast = devices.toml().replace('"1 s"', '"50 ms"').replace('"0.5 s"', '"40 ms"')
        (config := folder / "soak" / "plant.toml").write_text(SITE + fast + toml)
        tasks = config.with_name("tasks")
        with daemon(config, sys.executable, Path(__file__).with_name("counted.py"), tasks) as process:
            wait_for(lambda: listening(page.base_url.port))
            samples, end, watched = [], time.monotonic() + 10 * seconds, psutil.Process(process.pid)
            while time.monotonic() < end:
                page.get("/").raise_for_status()
                process.send_signal(signal.SIGUSR1)
                time.sleep(1)
                samples.append((gauges.mebibytes(process, "VmRSS"), watched.num_fds(), watched.num_threads()))
    show(
        f"Soak of {seconds / 6:g} minutes: requests, of which a fifth fail", sum(map(len, devices.requests()))
    )
    columns = [*np.transpose(samples), np.loadtxt(tasks)]
    for what, column in zip(("memory", "open files", "threads", "tasks"), columns, strict=True):
        fifths = np.array_split(column, 5)
        show(
            f"… {what} at its end, against early on",
            np.quantile(fifths[4], 0.9) / np.quantile(fifths[1], 0.9),
            "×",
        )


def _keep_asking(page, until, path, query, pause):
    answers = 0
    while time.monotonic() < until:
        page.get(path, params=query).raise_for_status()
        answers += 1
        time.sleep(pause)
    return answers


@contextmanager
def _all_parts(folder):
    """The keys for OPC UA, MQTT, the page, notices and the Modbus server; and a client of the page."""
    folder.mkdir()
    port, web = next(FIRST_PORTS), free_port()
    quiet = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
    with (
        Mosquitto(folder) as broker,
        running(PRESSLEDGER, "simulate", "--port", port, **quiet),
        httpx.Client(base_url=f"http://127.0.0.1:{web}", timeout=120, trust_env=False) as page,
    ):
        wait_for(lambda: listening(port + 3))
        toml = f"""
            [devices.ink_room]
            driver = "opcua"
            url = "opc.tcp://127.0.0.1:{port + 3}"
            security = "none"
            [points.toluene_temp]
            kind = "analog"
            unit = "degF"
            device = "ink_room"
            node = "nsu=urn:pressledger:simulator:inkroom;s=Toluene.Temperature"
            [upstream]
            url = "{broker.url}"
            [web]
            listen = "127.0.0.1:{web}"
            [alarms]
            modbus.listen = "127.0.0.1:{free_port()}"
            notices.shift = {{ url = "json://127.0.0.1:{free_port()}", priority = "low" }}
            """
        yield toml, page
