"""`counted.py FILE ARGS…` is `pressledger ARGS…`, which on SIGUSR1 adds its number of tasks to FILE."""

import asyncio
import signal
import sys
from pathlib import Path

from pressledger.service.cli.main import main

if __name__ == "__main__":
    with Path(sys.argv.pop(1)).open("a", buffering=1) as counts:
        signal.signal(signal.SIGUSR1, lambda *_: print(len(asyncio.all_tasks()), file=counts))
        main()
