"""Every address that is served, who may change things through it, and where it is answered."""

from collections.abc import Awaitable, Callable
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import TypeAlias

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from pressledger.service.acquisition.live import Live
from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.plant.web import Web
from pressledger.service.web import monitoring
from pressledger.service.web.door import FOR_PROGRAMS, Door, response
from pressledger.service.web.exchange import Question, Refusal, Reply, Role, json_reply
from pressledger.service.web.forms import FORMS
from pressledger.service.web.guards import Guards
from pressledger.service.web.rendering import page
from pressledger.service.web.screen import LIVE_PARTS, Screen
from pressledger.service.web.workers import Workers

Answer: TypeAlias = Callable[[Question], Awaitable[Reply]]

# What reads the record is answered by a worker: each address's module:function in pages/.
READ = {
    "/trends": "trends:chooser",
    "/alarms/history": "alarms:history_page",
    "/excursions": "excursions:listing",
    "/balances": "balances:listing",
    "/balances/working": "balances:working",
    "/entries": "entries:listing",
    "/due": "reports:due_list",
    "/reports": "reports:chooser",
    "/reports/file": "reports:report_file",
    "/api/v1/trend": "api:trend",
    "/api/v1/alarm-changes": "api:alarm_changes",
    "/api/v1/excursions": "api:excursions",
    "/api/v1/balances": "api:balances",
    "/api/v1/revisions": "api:revisions",
    "/api/v1/due": "api:due",
}


def application(live: Live, settings: Web, workers: Workers) -> ASGIApp:
    door, screen = Door(live, settings), Screen(live)

    def route(path: str, answer: Answer, methods: str = "GET", role: Role = "engineer") -> Route:
        async def endpoint(request: Request) -> Response:
            async with door.admit(request, role, takes_file=path == "/enter/file") as question:
                return response(await answer(question))

        return Route(path, endpoint, methods=methods.split())

    async def metrics(_: Question) -> Reply:
        return monitoring.metrics(live, screen.overview())

    async def health(request: Request) -> Response:
        """It needs no login, so it gives its reasons only to those who may look."""
        private = settings.login_to_view and not door.question(request).visitor.role
        return response(monitoring.health(live, screen.overview(), private))

    async def refused(request: Request, error: Exception) -> Response:
        refusal, question = _as_refusal(error), door.question(request)
        if question.path.startswith(FOR_PROGRAMS):
            reply = json_reply({"error": refusal.message}, refusal.status)
        else:
            title = HTTPStatus(refusal.status).phrase
            reply = page("refused.html", live.plant, question, refusal.status, title=title, refusal=refusal)
        return response(reply._replace(headers=refusal.headers))

    routes: list[BaseRoute] = [
        route("/", partial(screen.whole, "overview")),
        route("/alarms", partial(screen.whole, "alarms")),
        route("/points", partial(screen.whole, "points")),
        *(route(f"/live/{name}", partial(screen.part, name)) for name in LIVE_PARTS),
        route("/alarms/acknowledge", screen.acknowledge, "POST", "operator"),
        route("/alarms/shelve", screen.shelve, "GET POST", "operator"),
        route("/alarms/unshelve", screen.unshelve, "POST", "operator"),
        route("/api/v1/overview", screen.overview_json),
        route("/api/v1/alarms", screen.alarms_json),
        route("/metrics", metrics),
        *(route(path, partial(workers.ask, name)) for path, name in READ.items()),
        *(
            route(path, partial(workers.ask, form.page), "GET POST", form.role)
            for path, form in FORMS.items()
        ),
        Route("/healthz", health),
        Route("/login", door.log_in, methods=["GET", "POST"]),
        Route("/logout", door.log_out, methods=["POST"]),
        Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
    ]
    expected = (Refusal, PressledgerError, HTTPException, ClientDisconnect)
    return Guards(Starlette(routes=routes, exception_handlers=dict.fromkeys(expected, refused)), settings)


def _as_refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case HTTPException(status_code=404):
            return Refusal(404, "There is nothing at this address.")
        case HTTPException():
            return Refusal(error.status_code, f"{error.detail}.", error.headers)
        case InputError() | ClientDisconnect():
            return Refusal(400, str(error))
    return Refusal(503, str(error))
