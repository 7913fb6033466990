"""A writer that a test drives by hand, with one totalizer that counts the minutes that have truly passed."""

from pressledger.drivers import Quality
from pressledger.service.acquisition.timekeeping import Timekeeper
from pressledger.service.acquisition.writer import Writer
from pressledger.service.store.polls import Poll
from pressledger.service.times import EARLIEST, LATEST
from support.scripted import plant_with

PLANT = plant_with({"total": {"kind": "totalizer", "unit": "gal", "max_rate": "40 gal/min"}}, "1 min")
LAYOUT = (PLANT.series("total"),)


class Logbook:
    def __init__(self, folder, clock, **options):
        self.folder, self.clock, self._options = folder, clock, options
        self.count = 0
        self._start()

    def _start(self):
        self.timekeeper = Timekeeper(PLANT, self.clock)
        self.writer = Writer(self.folder, self.timekeeper, self.clock, **self._options)

    @property
    def store(self):
        return self.writer.keeper.store

    def close(self):
        self.writer.keeper.close()

    def restart(self, clock_moves_by=0):
        self.close()
        self.clock.step(clock_moves_by)
        self._start()

    def poll(self, minutes):
        for _ in range(minutes):
            self.timekeeper.notice_step()  # as the writer's thread does each second
            self.clock.advance(60)
            self.count += 1
            self.writer.submit([Poll(LAYOUT, self.clock.now(), [self.count], None, None, None)])

    def log(self, minutes):
        self.poll(minutes)
        self.writer.flush()

    def values(self, quality=Quality.GOOD):
        """In the order of their times."""
        readings = self.store.readings.between(LAYOUT[0], EARLIEST, LATEST)
        return readings.value[readings.quality == quality].tolist()


def counts(first, last):
    return list(range(first, last + 1))
