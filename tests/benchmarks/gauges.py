"""What the kernel has counted of a process."""

import re
import time
from pathlib import Path

import psutil


def cpu_seconds(process):
    """Of all its threads, to the nanosecond: /proc counts in hundredths, too coarse for the floor."""
    return time.clock_gettime(~process.pid << 3 | 2)  # the clock that clock_getcpuclockid(3) names


def mebibytes(process, field="VmHWM"):
    """The peak of resident memory; or with VmRSS, what is resident now."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+)", status)[1]) / 1024


def bytes_written(process):
    """To the block device, as whole pages."""
    return psutil.Process(process.pid).io_counters().write_bytes


def best_time(work, tries=3):
    times = []
    for _ in range(tries):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
