"""How long people wait: for a balance, a chart, a report, an import, the first poll and --help."""

import datetime as dt
import shutil
import subprocess
import time
from unittest import mock
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks import plant as bench_plant
from benchmarks.daemon import configure, daemon
from benchmarks.devices import serving, temperatures
from benchmarks.gauges import best_time
from benchmarks.polling import DEVICES
from benchmarks.results import show
from pressledger.service.compliance import meters
from pressledger.service.compliance.balances import balance
from pressledger.service.compliance.history import History
from pressledger.service.compliance.trends import point_trend
from pressledger.service.plant.load import load_plant
from pressledger.service.rules.periods import Period
from pressledger.service.store import Store
from pressledger.service.times import DAY, SECOND
from support.peers import PRESSLEDGER, wait_for

FIVE_YEARS, TEN_WEEKS = 1_830, 70  # days
TODAY = dt.datetime.now(ZoneInfo("America/Chicago")).date()


def last_month():
    return (TODAY.replace(day=1) - dt.timedelta(days=1)).replace(day=1)


def last_half_year():
    return f"{TODAY.year}-H1" if TODAY.month > 6 else f"{TODAY.year - 1}-H2"


def questions(folder, _):
    old = bench_plant.with_record(folder / "old", FIVE_YEARS)
    young = bench_plant.with_record(folder / "young", TEN_WEEKS)
    month = f"{last_month():%Y-%m}"
    show("Readings in the five-year store", FIVE_YEARS * 100 * DAY / bench_plant.STEP / 1e9, "billion")
    show(
        "A closed month's balance of four sources, the whole command",
        _run(old, "balance", month),
        "s",
        2,
        0.5,
    )
    with mock.patch.object(meters, "_kept", return_value=None):  # as before the month is closed
        recounts = [_ask(config, _gravure) for config in (old, young)]
    show("A month's balance counted afresh, from 41 meters each with a thermometer", recounts[0], "s", 2, 0.5)
    show("A year's chart of one point", _ask(old, _chart, 365), "s", 1, 0.3)
    report = ("report", "semiannual", last_half_year(), "--replace", "--out", folder / "reports")
    show("The semiannual reports of three sources, the whole command", _run(old, *report), "s", 15, 5)
    starts = [_start(folder, config) for config in (old, young)]
    show("Start to first poll, on a five-year store", starts[0], "s", 3, 1.5)
    show("`--help`", _run(old, "--help"), "s", 0.3, 0.15)

    charts = [_ask(config, _chart, 30) for config in (old, young)]
    for what, (aged, new) in (("that balance", recounts), ("a month's chart", charts), ("the start", starts)):
        show(f"Five years of record against ten weeks: {what}", aged / new, "×")
    show("A year's chart against a month's", _ask(old, _chart, 365) / charts[0], "×")


def imports(folder, _):
    points, rows = [f"t{n}" for n in range(100)], 2 * DAY // bench_plant.STEP
    toml = "".join(f'[points.{point}]\nkind = "analog"\nunit = "degF"\n' for point in points)
    config, file = configure(folder / "import", toml), folder / "readings.csv"
    seconds = np.arange(rows) * 5
    times = (np.datetime64("2025-06-02T00:00:00") + seconds).astype(str)
    values = np.char.mod("%.1f", temperatures(np.random.default_rng(1), seconds, len(points))).tolist()
    rows_of = {
        "a column a point": (
            f"time,{','.join(points)}",
            (f"{time},{','.join(row)}" for time, row in zip(times, values, strict=True)),
        ),
        "a row a reading": (
            "time,point,value",
            (
                f"{time},{point},{value}"
                for time, row in zip(times, values, strict=True)
                for point, value in zip(points, row, strict=True)
            ),
        ),
    }

    def afresh():
        shutil.rmtree(config.with_name("data"), ignore_errors=True)
        _run(config, "import", "readings", file, tries=1)

    for layout, (header, lines) in rows_of.items():
        file.write_text("\n".join([header, *lines, ""]))
        rate = rows * len(points) / best_time(afresh)
        show(f"Import, {layout}", rate, "readings/s", 200_000, 1_000_000, more_is_better=True)
    kept = sum(part.stat().st_size for part in config.with_name("data").iterdir())
    show("Bytes kept an imported reading, at 5 s", kept / (rows * len(points)), "", 2, 1)


def _run(config, *args, tries=3):
    return best_time(
        lambda: subprocess.run([PRESSLEDGER, "-c", config, *args], check=True, capture_output=True), tries
    )


def _ask(config, question, *args):
    """With a store that is newly opened each time, so that nothing is remembered but the kernel's cache."""
    plant = load_plant(config)

    def once():
        with Store.open(plant.store.path) as store:
            question(History(plant, store, int(time.time() * SECOND)), *args)

    return best_time(once)


def _gravure(history):
    assert balance(history, "gravure", Period.of(history.plant, "gravure", last_month())).status == "complies"


def _chart(history, days):
    point_trend(history, "film_chamber", history.now - days * DAY, history.now)


def _start(folder, config):
    """With 1,000 polled points beside those of the record."""
    with serving(folder, DEVICES) as devices:
        (polled := config.with_name("polled.toml")).write_text(config.read_text() + devices.toml())
        waits = []
        for _ in range(3):
            start = time.monotonic()
            with daemon(polled):
                first = wait_for(lambda: [*np.concatenate(devices.requests(start))])  # noqa: B023
            waits.append(min(first) - start)
    return min(waits)
