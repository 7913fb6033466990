"""A small plant in a scratch folder, driven through its commands."""

import math
from contextlib import contextmanager
from itertools import count

from pressledger.drivers import Quality
from pressledger.service.compliance.history import History
from pressledger.service.plant.load import load_plant
from pressledger.service.store import Store
from pressledger.service.store.polls import Poll
from support import cli
from support.clock import FakeClock, at

SITE = '[site]\nid = "works"\nname = "Works"\ntimezone = "UTC"\n'
USAGE_COLUMNS = "date,material,use,amount,unit,press,control,added_to,station,mode,temperature"


class Works:
    def __init__(self, folder, toml, materials=None, now="2025-12-10"):
        folder.mkdir(exist_ok=True)
        self.folder, self.config, self.clock = folder, folder / "plant.toml", FakeClock(now)
        self._files = count(1)
        self.configure(toml)
        if materials:
            self.load("materials", materials)

    def configure(self, toml):
        self.config.write_text(toml if "[site]" in toml else SITE + toml)

    def set_time(self, now):
        self.clock = FakeClock(now)

    def run(self, *args):
        return cli.run(self.config, *args, clock=self.clock)

    def json(self, *args):
        return cli.run_json(self.config, *args, clock=self.clock)

    def refusal(self, *args):
        """The message of a command that must be refused as bad input."""
        done = cli.attempt(self.config, *args, clock=self.clock)
        assert done.status == 2, done.out + done.err
        return done.err

    def enter(self, *args):
        return self.json("enter", *args, "--why", "a test", "--by", "day engineer")

    def load(self, kind, text, *flags):
        file = self.folder / f"{kind}{next(self._files)}.csv"
        file.write_text("\n".join(line.strip() for line in text.strip().splitlines()) + "\n")
        return self.run("import", kind, file, *flags)

    def use(self, *rows):
        """Usage rows, each cut short after its last filled cell."""
        padded = (row + "," * (USAGE_COLUMNS.count(",") - row.count(",")) for row in rows)
        return self.load("usage", "\n".join((USAGE_COLUMNS, *padded)), "--append")

    def log(self, point, readings):
        """As the daemon would: (time, value) pairs, with None for a failed poll."""
        with self.history() as history:
            layout = (history.plant.series(point),)
            polls = [
                Poll(layout, at(time) if isinstance(time, str) else time, *_value(value), None, None)
                for time, value in readings
            ]
            history.store.readings.append(polls)

    def hold(self, point, start, end, value, every=60_000):
        self.log(point, [(time, value) for time in range(at(start), at(end), every)])

    def balance(self, period="2025-11", *flags):
        [result] = self.json("balance", period, *flags)
        return result

    @contextmanager
    def history(self):
        plant = load_plant(self.config)
        with Store.open(plant.store.path, self.clock) as store:
            yield History(plant, store, self.clock.now())


def _value(value):
    return ([math.nan], bytes([Quality.NO_RESPONSE])) if value is None else ([float(value)], None)


def flags(balance):
    return {(flag["code"], flag["subject"]) for flag in balance["flags"]}
