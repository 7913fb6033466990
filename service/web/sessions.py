"""Logins. They are kept in memory alone, so there is no secret to store, and a restart ends them."""

import asyncio
import hmac
import json
import logging
import math
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pressledger.service.clock import Clock
from pressledger.service.errors import PressledgerError
from pressledger.service.web import children
from pressledger.service.web.exchange import Refusal, Visitor
from pressledger.service.web.passwords import WRONG
from pressledger.service.web.users import FILE, LONGEST_NAME, User, key_of, read_users

log = logging.getLogger(__name__)

SESSION_SECONDS = 12 * 3600  # the longest shift
MOST_SESSIONS = 1_000
MOST_CHECKS_WAITING = 16
# Wrong passwords within the window. A name allows more, so that no one machine can lock a person out.
WINDOW_SECONDS = 300
MOST_FAILURES = {"address": 10, "name": 30}


class _Session(NamedTuple):
    user: User
    token: str
    ends: float


class Sessions:
    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder = folder
        self._clock = clock
        self._users: tuple[object, Mapping[str, User]] = None, {}
        self._sessions: dict[str, _Session] = {}
        self._failures: dict[tuple[str, str], list[float]] = {}
        self._checking = asyncio.Lock()  # one at a time, since each takes memory
        self._checks = 0
        # A program sends its password with every request, so one that was right is recognised cheaply.
        self._key = secrets.token_bytes()
        self._recognised: dict[str, bytes] = {}

    @property
    def users(self) -> Mapping[str, User]:
        """As their file is now. While that cannot be read there are none, so nothing can be changed."""
        try:
            found = (self._folder / FILE).stat()
        except OSError:
            return {}
        version = found.st_ino, found.st_ctime_ns, found.st_size
        if version != self._users[0]:
            try:
                self._users = version, read_users(self._folder)
            except PressledgerError as error:
                log.error("nobody can log in to the page: %s", error)
                self._users = version, {}
        return self._users[1]

    def visitor(self, cookie: str) -> Visitor:
        """A login ends when its user is removed, or gets another role or password."""
        users, session = self.users, self._sessions.get(cookie)
        if session and session.ends > self._clock.monotonic() and session.user in users.values():
            return Visitor(session.user.name, session.user.role, session.token, can_log_in=True)
        self.end(cookie)
        return Visitor(can_log_in=bool(users))

    def begin(self, user: User) -> str:
        """Returns the cookie's value."""
        if len(self._sessions) >= MOST_SESSIONS:
            self.end(next(iter(self._sessions)))
        cookie, ends = secrets.token_urlsafe(32), self._clock.monotonic() + SESSION_SECONDS
        self._sessions[cookie] = _Session(user, secrets.token_urlsafe(32), ends)
        return cookie

    def end(self, cookie: str) -> None:
        self._sessions.pop(cookie, None)

    async def check(self, name: str, password: str, address: str) -> User | None:
        """The user, if that is their password. Raises Refusal after too many that were wrong."""
        key = key_of(name[: 2 * LONGEST_NAME])
        counts = ("address", address), ("name", key)
        self._refuse_if_spent(counts)
        self._checks += 1
        try:
            async with self._checking:
                self._refuse_if_spent(counts)  # guesses that were sent all at once count too
                user = self.users.get(key)
                if await self._is_password(user, password):
                    return user
                for count in counts:
                    self._failures.setdefault(count, []).append(self._clock.monotonic())
        finally:
            self._checks -= 1
        # A name that nobody has is not logged: it may be a password, typed in the wrong box.
        log.warning("a login%s from %s failed", f" as {user.name}" if user else "", address)
        return None

    async def _is_password(self, user: User | None, password: str) -> bool:
        question = json.dumps([user and user.password_hash, password]).encode()
        mark = hmac.digest(self._key, question, "sha256")
        if user and hmac.compare_digest(mark, self._recognised.get(user.name, b"")):
            return True
        child = await children.start("passwords")
        await child.communicate(question)
        if child.returncode not in (0, WRONG):
            raise Refusal(503, "The password could not be checked; try again.")
        if user and child.returncode == 0:
            self._recognised[user.name] = mark
        return child.returncode == 0

    def _refuse_if_spent(self, counts: tuple[tuple[str, str], ...]) -> None:
        since = self._clock.monotonic() - WINDOW_SECONDS
        self._failures = {
            count: recent
            for count, times in self._failures.items()
            if (recent := [time for time in times if time > since])
        }
        for count in counts:
            if len(times := self._failures.get(count, [])) >= MOST_FAILURES[count[0]]:
                wait = math.ceil(times[0] - since)
                message = f"Too many wrong passwords; try again in {math.ceil(wait / 60)} min."
                raise Refusal(429, message, {"Retry-After": str(wait)})
        if self._checks > MOST_CHECKS_WAITING:
            raise Refusal(429, "Too many logins at once; try again shortly.", {"Retry-After": "5"})
