"""The real daemon on a thread of its own, serving its page on loopback, and visitors to it."""

import asyncio
import html
import re
import threading
from contextlib import ExitStack, contextmanager

import httpx
from argon2 import PasswordHasher

from pressledger.service.daemon.daemon import Daemon
from pressledger.service.daemon.wiring import PARTS
from pressledger.service.web.users import User, changing, key_of
from support.peers import free_port, listening, wait_for

PASSWORD = "three plain words"
USERS = {"Nights": "operator", "Office": "engineer"}
_QUICK = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)  # a hash carries its own cost

# A coating line on an oxidizer. Its limit is 1,500 − 50 °F, and its points are fed by imports.
LINE = """
[points.chamber]
kind = "analog"
unit = "degF"

[points.running]
kind = "state"

[controls.rto]
type = "thermal_oxidizer"
temperature = "chamber"
tests = [{ date = 2020-03-10, temperature = "1500 degF", destruction = 98.5 }]

[presses.coater]
running = "running"
control = "rto"
safeguard = "car_seal"
tests = [{ date = 2020-03-10, capture = 97.0 }]

[sources.tape]
rule = "rr"
presses = ["coater"]
tests = [{ date = 2020-03-10, reduction = 95.5 }]
"""


def add_users(works, users=USERS):
    for name, role in users.items():
        with changing(works.folder / "data") as known:
            known[key_of(name)] = User(name=name, role=role, password_hash=_QUICK.hash(PASSWORD))


class Site:
    def __init__(self, works, daemon, loop, port, stack):
        self.works, self.daemon, self.live, self.port = works, daemon, daemon.live, port
        self.url = daemon.live.plant.web.url.rstrip("/")
        self._loop, self._stack = loop, stack

    def on_loop(self, function, *arguments):
        async def call():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result()

    def advance(self, seconds):
        self.on_loop(self.works.clock.advance, seconds)

    def tick_until(self, condition):
        """The daemon's clock moves on a little at each look."""
        return wait_for(lambda: condition() or self.advance(0.025))

    def visitor(self, name=None, **options):
        client = Visitor(base_url=self.url, **{"trust_env": False, "timeout": 120, "verify": False} | options)
        self._stack.callback(client.close)
        if name:
            assert client.log_in(name).status_code == 303
        return client


class Visitor(httpx.Client):
    def log_in(self, name, password=PASSWORD, **options):
        return self.post("/login", data={"name": name, "password": password}, **options)

    @property
    def token(self):
        found = re.search(r'name="token" value="([^"]+)"', self.get("/").text)
        return found[1] if found else ""

    def send_form(self, path, files=None, **fields):
        return self.post(path, data={"token": self.token, **fields}, files=files)


def words(response):
    """What a person would read."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


@contextmanager
def serving(works, web="", parts=("the page",), port=None, wait=True):
    port = port or free_port()
    plant = works.config.read_text().partition("\n[web]")[0]
    works.config.write_text(f'{plant}\n[web]\nlisten = "127.0.0.1:{port}"\n{web}\n')
    daemon = Daemon(works.config, works.clock, parts=[p for p in PARTS if p.name in parts], jobs=())
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_until_complete, args=(daemon.run(),))
    thread.start()
    try:
        with ExitStack() as stack:
            wait_for(lambda: not wait or listening(port))
            yield Site(works, daemon, loop, port, stack)
    finally:
        loop.call_soon_threadsafe(daemon.stop)
        thread.join()
        loop.close()
