"""What the daemon answers from memory: the plant as it is now, and the handling of its alarms."""

import asyncio
from collections.abc import Callable
from typing import Any

from pressledger.service.acquisition.live import Live
from pressledger.service.alarms import desk
from pressledger.service.errors import InputError, no_such
from pressledger.service.overview.build import overview
from pressledger.service.overview.model import Overview
from pressledger.service.plant.fields import millis
from pressledger.service.times import MINUTE
from pressledger.service.web.exchange import Question, Reply, json_reply, redirect, within_the_page
from pressledger.service.web.rendering import page

LIVE_PARTS = ("strip", "overview", "alarms", "points")
# However many screens there are, the overview is put together at most this often.
KEPT_SECONDS = 0.4

_SHELVES = (30, 60, 120, 240, 480, 720, 1440)  # minutes


class Screen:
    def __init__(self, live: Live) -> None:
        self._live = live
        self._overview: Overview | None = None
        self._replies: dict[object, Reply] = {}

    def overview(self) -> Overview:
        if self._overview is None:
            live = self._live
            self._overview = overview(live.plant, live.store_if_open, live.clock.now(), live)
            asyncio.get_running_loop().call_later(KEPT_SECONDS, self._forget)
        return self._overview

    def _forget(self) -> None:
        self._overview, self._replies = None, {}

    def _kept(self, key: object, make: Callable[[Overview], Reply]) -> Reply:
        if key not in self._replies:
            self._replies[key] = make(self.overview())
        return self._replies[key]

    async def whole(self, name: str, question: Question) -> Reply:
        return page(f"{name}.html", self._live.plant, question, now=self.overview())

    async def part(self, name: str, question: Question) -> Reply:
        """It is shared among visitors, so it must hold nothing that is one visitor's own."""
        role = question.visitor.role
        reply = self._kept(
            (name, role, question.visitor.can_log_in),
            lambda now: page("live.html", self._live.plant, question, part=name, now=now),
        )
        return reply._replace(headers={"Pressledger-Role": role} if role else {})

    async def overview_json(self, _: Question) -> Reply:
        return self._kept("json", lambda now: json_reply(now.to_json()))

    async def alarms_json(self, _: Question) -> Reply:
        return json_reply([alarm.to_json() for alarm in self.overview().alarms])

    async def acknowledge(self, question: Question) -> Reply:
        return await self._act(desk.acknowledge, question)

    async def unshelve(self, question: Question) -> Reply:
        return await self._act(desk.unshelve, question)

    async def shelve(self, question: Question) -> Reply:
        plant, faults = self._live.plant, tuple[str, ...]()
        longest = millis(plant.alarms.longest_shelf) // MINUTE
        lengths = [*(minutes for minutes in _SHELVES if minutes < longest), longest]
        if form := question.form:
            try:
                if form.get("minutes") not in [str(minutes) for minutes in lengths]:
                    raise InputError("choose how long to shelve it for")
                return await self._act(desk.shelve, question, int(form["minutes"]), form.get("why", ""))
            except InputError as error:
                faults = error.faults
        alarms = {alarm.key: alarm for alarm in self.overview().alarms}
        if (key := question.query.get("key", "")) not in alarms:
            raise InputError(no_such("current alarm", key[:200], alarms))
        status = 400 if faults else 200
        return page("shelve.html", plant, question, status, alarm=alarms[key], lengths=lengths, faults=faults)

    async def _act(
        self, act: Callable[..., Any], question: Question, minutes: int | None = None, why: str = ""
    ) -> Reply:
        live, form = self._live, question.form or {}
        now = live.clock.now()
        shelf = () if minutes is None else (now + minutes * MINUTE, why)
        # In a thread, since it may have to wait for the store.
        await asyncio.to_thread(
            act, live.plant, live.store, form.get("key", ""), question.visitor.name, now, *shelf
        )
        return redirect(within_the_page(form.get("next")))
