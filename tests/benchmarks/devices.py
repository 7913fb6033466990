"""The libmodbus devices that every contender polls, and what they saw of it."""

import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from support.peers import running

POINTS = 50
FIRST_PORTS = count(10_000, 1_000)  # below the range from which the kernel gives ports out


def temperatures(random, seconds, points=POINTS):
    """As devices.c makes them: a row for each time."""
    swing = 5 * np.sin(2 * np.pi * seconds[:, np.newaxis] / 1200 + np.arange(points))
    return np.round(1500 + swing + random.normal(0, 0.5, swing.shape), 1).astype(np.float32).astype(float)


@dataclass
class Devices:
    ports: range
    log: Path

    def toml(self):
        return "".join(
            f'[devices.d{n}]\ndriver = "modbus"\nurl = "tcp://127.0.0.1:{port}"\n'
            'interval = "1 s"\ntimeout = "0.5 s"\n'
            + "".join(
                f'[points.d{n}_{point}]\nkind = "analog"\nunit = "degF"\ndevice = "d{n}"\n'
                f'holding = {2 * point}\ntype = "float32"\n'
                for point in range(POINTS)
            )
            for n, port in enumerate(self.ports)
        )

    def requests(self, start=0, end=np.inf):
        """Each device's times, on the monotonic clock."""
        text = self.log.read_text()
        rows = np.array(text[: text.rfind("\n") + 1].split(), float).reshape(-1, 2)
        rows = rows[(start <= rows[:, 1]) & (rows[:, 1] < end)]
        return [rows[rows[:, 0] == device, 1] for device in range(len(self.ports))]

    def all_polled(self):
        return all(map(len, self.requests()))

    def lateness(self, start, end):
        """Of each poll, in seconds past the device's own one-second grid; and the number of polls missed."""
        late, missed = [], 0
        for times in self.requests(start, end):
            missed += max(0, int(end - start) - 1 - len(times))
            if len(times):
                phase = np.angle(np.exp(2j * np.pi * times).mean()) / (2 * np.pi)
                offsets = (times - phase + 0.1) % 1
                late.append(offsets - offsets.min())
        return np.concatenate(late), missed


@contextmanager
def serving(folder, devices, *, failing=False):
    program, first = folder / "devices", next(FIRST_PORTS)
    if not program.exists():
        source = Path(__file__).with_name("devices.c")
        subprocess.run(["cc", "-O2", "-o", program, source, "-lmodbus", "-lm"], check=True)
    served = Devices(range(first, first + devices), folder / f"requests-{first}.log")
    command = [program, first, devices, served.log, *["failing"] * failing]
    with running(*command, stdout=subprocess.PIPE) as process, process.stdout:
        assert process.stdout.readline() == b"ready\n"
        yield served
