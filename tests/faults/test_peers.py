"""Devices and a broker that stall, drop, answer late or answer garbage."""

from contextlib import closing

import psutil
from faults import judge
from faults.rig import KILLS
from faults.wire import FAULTS, Wire

from pressledger.service.times import HOUR, MINUTE
from pressledger.simulators.devices import DEVICE_OF, DEVICES
from support.clock import at

ROUNDS = max(KILLS // 40, 1)
DEVICE_FAULTS = ("down", "stall", "drop", "late", "garbage")


def test_a_device_that_misbehaves_gives_bad_readings_and_never_a_wrong_one(box, chance):
    box.install(at("2026-09-15T12:00-05:00"))
    box.config.write_text(box.config.read_text().replace('interval = "', 'timeout = "1 s"\ninterval = "'))
    life = box.start_logging()
    process = psutil.Process(life.process.pid)
    files = process.num_fds()
    for _ in range(ROUNDS):
        # Each device meets each fault once, and at any time one of them is sound.
        devices, faults = chance.sample(DEVICES, 4), chance.sample(DEVICE_FAULTS, 5)
        for turn in range(6):
            befall = {device: [*faults, None][(turn + n) % 6] for n, device in enumerate(devices)}
            for device, fault in befall.items():
                if fault:
                    box.simulator.inject(fault, device, value=1.5 if fault == "late" else None)
            life.reads([point for point in box.points if befall[DEVICE_OF[point]]], good=False)
            life.reads([point for point in box.points if not befall[DEVICE_OF[point]]])
            box.simulator.clear()
            box.dial.skip(3 * MINUTE)  # so that an answer from before would be a wrong one
            life.reads(box.points)
    life.until(lambda: process.num_fds() <= files + 12)  # the store's pool may have grown
    life.stop()
    assert judge.lost(box) == []
    judge.assert_true(box, life.taken)


def test_every_revision_reaches_a_broker_that_misbehaves_in_order(box, broker, chance):
    end, late = at("2026-09-01T00:00-05:00"), []

    def arrived():
        return len({each["id"] for each in judge.published(seen, "gravure", "2026-08")}) > len(late)

    with closing(Wire(broker.port, chance)) as wire, broker.watch() as seen:
        box.install(end - HOUR, wire.url)
        box.dial.skip_to(end + HOUR)
        box.run("import", "readings", box.historian(box.since, end + HOUR))
        life = box.start()
        life.until(lambda: judge.published(seen, "gravure", "2026-08"))
        for fault in [fault for _ in range(ROUNDS) for fault in chance.sample(FAULTS, len(FAULTS))]:
            wire.fault, hits = fault, wire.hits
            late.append("2026-08-31,toluene,cleaning,10,kg,p1")
            (box.folder / "usage.csv").write_text("\n".join(["date,material,use,amount,unit,press", *late]))
            box.run("import", "usage", box.folder / "usage.csv")
            life.hurry_until(lambda hits=hits: wire.hits > hits)
            wire.fault = None
            box.dial.skip(MINUTE)  # the longest wait to try again
            life.hurry_until(arrived)
        life.hurry_until(lambda: judge.all_delivered(box, seen))
        life.stop()
    last = judge.published(seen, "gravure", "2026-08")[-1]
    judge.assert_true_balance(box, last, box.since, end, extra_kg=10 * len(late))
    assert judge.lost(box) == []
