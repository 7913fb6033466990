"""A plant of 100 points at 5 s, every one of which bears on a balance, with a record of any length."""

import io
import subprocess
import time

import numpy as np

from benchmarks.daemon import configure
from benchmarks.devices import temperatures
from pressledger.service.compliance.closing import close_due
from pressledger.service.plant.load import load_plant
from pressledger.service.rules.outlines import OUTLINE
from pressledger.service.rules.readings import Readings
from pressledger.service.store import Store
from pressledger.service.store.batches import Batch, Block, staging
from pressledger.service.store.catalog import Catalog
from pressledger.service.times import DAY, HOUR, SECOND
from support.peers import PRESSLEDGER

WEEK = 7 * DAY
STEP = 5 * SECOND
_TIMES = np.arange(0, WEEK, STEP)
_RUNS = (_TIMES // DAY < 5) & (_TIMES % DAY >= 6 * HOUR + 97 * STEP) & (_TIMES % DAY < 22 * HOUR + 311 * STEP)
_BURNER_FAULT = (_TIMES - 2 * DAY - 10 * HOUR) // (2 * HOUR) == 0
_DUCT = 'kind = "analog"\nunit = "inH2O"'
_MATERIALS = """material,voc,solids,hap:toluene,density,density_at,expansion
ink,0.6,0.4,0.55,0.95 kg/L,20 degC,0.0008
adhesive,0.65,0.35,0.6,0.93 kg/L,20 degC,0.0008
toluene,1,0,1,0.867 kg/L,20 degC,0.001066
"""
_TEST = "date = 2000-01-01\n"


class _Builder:
    def __init__(self):
        self.toml = io.StringIO()
        self.weeks = {}  # each point's values through a week
        self._random = np.random.default_rng(1)

    def point(self, name, values, keys):
        self.weeks[name] = values
        self.toml.write(f'[points.{name}]\nmax_age = "1 min"\n{keys}\n')

    def state(self, name, values):
        self.point(name, values.astype(float), 'kind = "state"')

    def thermometer(self, name, level):
        values = np.round(temperatures(self._random, _TIMES / SECOND, 1)[:, 0] + level - 1500, 1)
        self.point(name, values, 'kind = "analog"\nunit = "degF"')

    def meter(self, name, litres_a_step, keys):
        """By volume, with its own thermometer: the dearest kind. It wraps once a week, so weeks repeat."""
        tenths = np.cumsum(_RUNS * self._random.poisson(10 * litres_a_step, len(_TIMES)))
        totalizer = f'kind = "totalizer"\nunit = "L"\nmax_rate = "{litres_a_step * 30} L/min"'
        self.point(
            name, (tenths + tenths[-1] // 3) % tenths[-1] / 10, f"{totalizer}\nrollover = {tenths[-1] / 10}"
        )
        self.thermometer(f"{name}_temp", 75)
        self.toml.write(f'[[meters]]\npoint = "{name}"\ntemperature = "{name}_temp"\n{keys}\n')


def _build():
    plant = _Builder()
    presses = [f"p{n}" for n in range(1, 6)]
    for press in presses:
        plant.toml.write(f'[presses.{press}]\ncontrol = "beds"\n')
        for n in range(8):
            use = 'material = "ink"\nuse = "coating"' if n < 4 else 'material = "toluene"\nuse = "dilution"'
            plant.meter(f"{press}_{n}", 0.5, f'{use}\npress = "{press}"')
    plant.meter("recovered", 15, 'material = "toluene"\nuse = "recovered"\ncontrol = "beds"')
    plant.toml.write(
        f'[controls.beds]\ntype = "solvent_recovery"\n[sources.gravure]\nrule = "qq"\npresses = {presses}\n'
    )

    for n, (line, rule) in enumerate((("tape", "rr"), ("film", "kk-packaging"), ("foil", "kk-packaging"))):
        plant.state(f"{line}_running", _RUNS)
        plant.state(f"{line}_bypass", n == (_TIMES - DAY - 9 * HOUR) // (100 * STEP))
        plant.thermometer(f"{line}_chamber", 1520)
        plant.weeks[f"{line}_chamber"][_BURNER_FAULT] -= 200
        plant.point(f"{line}_duct", np.round(plant.weeks[f"{line}_chamber"] % 1 / 100 - 0.03, 3), _DUCT)
        plant.meter(line, 0.5, f'material = "adhesive"\nuse = "coating"\npress = "{line}"')
        plant.toml.write(
            f'[controls.{line}_rto]\ntype = "thermal_oxidizer"\ntemperature = "{line}_chamber"\n'
            f'[[controls.{line}_rto.tests]]\n{_TEST}temperature = "1500 degF"\ndestruction = 98.5\n'
            f'[presses.{line}]\nrunning = "{line}_running"\nbypass = "{line}_bypass"\n'
            f'control = "{line}_rto"\n'
            f'[[presses.{line}.tests]]\n{_TEST}capture = 99\nlimits.{line}_duct.max = "-0.007 inH2O"\n'
            f'[sources.{line}]\nrule = "{rule}"\npresses = ["{line}"]\n'
            + f"[[sources.{line}.tests]]\n{_TEST}reduction = 96\n"
            * (rule == "rr")
        )
    assert len(plant.weeks) == 100
    return plant


def with_record(folder, days):
    """Its plant.toml. The record ends at the last whole hour, and each month that has ended is closed."""
    if (folder / "done").exists():
        return folder / "plant.toml"
    built = _build()
    config = configure(folder, built.toml.getvalue())
    (materials := folder / "materials.csv").write_text(_MATERIALS)
    subprocess.run(
        [PRESSLEDGER, "-c", config, "import", "materials", materials], check=True, capture_output=True
    )
    plant, end = load_plant(config), int(time.time() * SECOND) // HOUR * HOUR
    with Store.open(plant.store.path) as store:
        _fill(
            store, {plant.series(point): week for point, week in built.weeks.items()}, end - days * DAY, end
        )
        close_due(plant, store, end)
    (folder / "done").touch()
    return config


def _fill(store, weeks, start, end):
    """An hour a batch, as sealing writes them. Encoding billions of readings would take an hour, so one
    week's blocks are encoded, and written again for each other week.
    """
    with store.writing():
        ids = Catalog(store.database, store.journal).including(list(weeks), []).series_ids
    times = _TIMES + np.random.default_rng(2).exponential(2, len(_TIMES)).astype(int)
    hours = [slice(at, at + HOUR // STEP) for at in range(0, len(times), HOUR // STEP)]
    blocks = [
        {ids[series]: Block.of(Readings.of(times[hour], week[hour])) for series, week in weeks.items()}
        for hour in hours
    ]
    with staging(store.database):
        for day in range(start, end, DAY):
            with store.writing():
                for hour in range(day, min(day + DAY, end), HOUR):
                    batch = Batch(store.database, store.journal)
                    for series, block in blocks[hour % WEEK // HOUR].items():
                        batch.put(series, _moved(block, hour), imported=False)
                    batch.publish()


def _moved(block, hour):
    outline = np.frombuffer(block.outline, np.int64).copy()
    outline[[OUTLINE.names.index("first_time"), OUTLINE.names.index("last_time")]] += hour - block.hour
    return block._replace(hour=hour, outline=outline.tobytes())
