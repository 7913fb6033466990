"""The network between the daemon and its broker, which can be made to fail."""

import socket
import threading
import time
from contextlib import suppress

FAULTS = ("stall", "drop", "late", "garbage", "swallow")


class Wire:
    def __init__(self, port, chance):
        self.fault = None
        self.hits = 0  # how often a fault has befallen something
        self._port, self._chance = port, chance
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.fault = None
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._join, args=self._listener.accept()[:1], daemon=True).start()

    def _join(self, near):
        with near, suppress(OSError), socket.create_connection(("127.0.0.1", self._port)) as far:
            answers = threading.Thread(target=self._carry, args=(far, near, True), daemon=True)
            answers.start()
            self._carry(near, far, False)
            answers.join()

    def _carry(self, source, sink, from_broker):
        """Requests are only ever swallowed, so the broker may have taken what it seems not to have."""
        swallowing = False
        with suppress(OSError):
            while data := source.recv(65536):
                fault = self.fault if from_broker != (self.fault == "swallow") else None
                self.hits += fault is not None
                while fault == self.fault == "stall":
                    time.sleep(0.05)
                if fault == "drop":
                    break
                if fault == "late":
                    time.sleep(1)
                if not (swallowing := swallowing or fault == "swallow"):
                    sink.sendall(self._chance.randbytes(len(data)) if fault == "garbage" else data)
        for end in (source, sink):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
