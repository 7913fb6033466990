"""Turns a request into a question, if whoever sent it may ask that; and lets people in and out."""

import asyncio
import base64
import secrets
import shutil
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import NamedTemporaryFile

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from pressledger.service.acquisition.live import Live
from pressledger.service.plant.web import Web
from pressledger.service.web.exchange import (
    MOST_UPLOAD,
    Question,
    Refusal,
    Reply,
    Role,
    Upload,
    Visitor,
    link,
    redirect,
    within_the_page,
)
from pressledger.service.web.rendering import page
from pressledger.service.web.sessions import SESSION_SECONDS, Sessions

MOST_FORM = 64 << 10  # bytes
FOR_PROGRAMS = ("/api/", "/metrics", "/healthz")


def response(reply: Reply) -> Response:
    return Response(reply.body, reply.status, reply.headers, reply.media_type)


class Door:
    def __init__(self, live: Live, settings: Web) -> None:
        self._live = live
        self._settings = settings
        self._sessions = Sessions(live.plant.store.path, live.clock)
        self._cookie = f"pressledger{settings.address[1]}"  # a browser shares cookies among a host's ports

    def question(self, request: Request) -> Question:
        """With nothing checked, and no form read."""
        visitor = self._sessions.visitor(request.cookies.get(self._cookie, ""))
        return Question(request.scope["path"], visitor, dict(request.query_params))

    @asynccontextmanager
    async def admit(self, request: Request, role: Role, takes_file: bool) -> AsyncIterator[Question]:
        """`role` is the least that may POST. Nothing is read from anyone else."""
        question = self.question(request)
        if request.method != "POST":
            if self._settings.login_to_view and not question.visitor.role:
                await self._ask_for_login(request, question)
            yield question
            return
        _require(question.visitor, role)
        async with _with_form(request, question, takes_file) as question:
            token = (question.form or {}).get("token", "")
            if not secrets.compare_digest(token.encode(errors="replace"), question.visitor.token.encode()):
                raise Refusal(
                    403, "That form belongs to an earlier login, so nothing was changed; reload it."
                )
            yield question

    async def log_in(self, request: Request) -> Response:
        question, fault, status = self.question(request), None, 200
        target, headers = within_the_page(question.query.get("next")), {}
        if request.method == "POST":
            async with _with_form(request, question, takes_file=False) as question:
                name, password = ((question.form or {}).get(field, "") for field in ("name", "password"))
            try:
                if user := await self._sessions.check(name, password, _address(request)):
                    self._sessions.end(request.cookies.get(self._cookie, ""))
                    return self._with_cookie(redirect(target), self._sessions.begin(user))
                fault, status = "That name or password is wrong.", 403
            except Refusal as refusal:
                fault, status, headers = refusal.message, refusal.status, dict(refusal.headers)
        reply = page("login.html", self._live.plant, question, status, fault=fault, target=target)
        return response(reply._replace(headers=headers))

    async def log_out(self, request: Request) -> Response:
        if self.question(request).visitor.role:
            async with self.admit(request, "operator", takes_file=False):
                self._sessions.end(request.cookies[self._cookie])
        return self._with_cookie(redirect("/"), "")

    def _with_cookie(self, reply: Reply, value: str) -> Response:
        answer, secure = response(reply), self._settings.certificate is not None
        lasts = SESSION_SECONDS if value else 0
        answer.set_cookie(self._cookie, value, lasts, secure=secure, httponly=True, samesite="lax")
        return answer

    async def _ask_for_login(self, request: Request, question: Question) -> None:
        """A program can send its name and password with each request."""
        if question.path.startswith("/live/"):
            raise Refusal(403, "Log in to see this.")
        if not question.path.startswith(FOR_PROGRAMS):
            raise Refusal(
                303, "Log in to see this.", {"Location": link("/login", {"next": question.address})}
            )
        scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
        with suppress(ValueError):
            name, _, password = base64.b64decode(encoded).decode().partition(":")
            if scheme.lower() == "basic" and await self._sessions.check(name, password, _address(request)):
                return
        challenge = {"WWW-Authenticate": 'Basic realm="pressledger", charset="UTF-8"'}
        raise Refusal(401, "Send a user's name and password, by HTTP Basic authentication.", challenge)


def _address(request: Request) -> str:
    return request.client.host if request.client else "an unknown address"


def _require(visitor: Visitor, role: Role) -> None:
    if not visitor.can_log_in:
        raise Refusal(
            403, "The page is read-only, since it has no users; add one with `pressledger users add`."
        )
    if not visitor.role:
        raise Refusal(403, "Nothing was changed, since you are not logged in; log in, and try again.")
    if not visitor.may(role):
        raise Refusal(403, f"Only an {role} may do this, so nothing was changed.")


@asynccontextmanager
async def _with_form(request: Request, question: Question, takes_file: bool) -> AsyncIterator[Question]:
    """The server reads no more than the length that was stated, so that is all that needs a limit."""
    if "transfer-encoding" in request.headers:
        raise Refusal(411, "Send the form with a Content-Length.")
    if int(request.headers.get("content-length", 0)) > MOST_FORM + MOST_UPLOAD * takes_file:
        if takes_file:
            cure = "split it, or use `pressledger import`"
            raise Refusal(413, f"That file is over the limit of {MOST_UPLOAD >> 20} MiB; {cure}.")
        raise Refusal(413, f"That form is over the limit of {MOST_FORM >> 10} KiB; shorten its text.")
    async with AsyncExitStack() as stack:
        try:
            sent = request.form(max_files=int(takes_file), max_fields=50, max_part_size=MOST_FORM)
            form, upload = await stack.enter_async_context(sent), None
            if isinstance(file := form.get("file"), UploadFile) and file.filename:
                copy = stack.enter_context(NamedTemporaryFile(prefix="pressledger-"))  # noqa: SIM115
                await asyncio.to_thread(shutil.copyfileobj, file.file, copy)
                copy.flush()
                upload = Upload(Path(copy.name), file.filename.replace("\\", "/").rpartition("/")[2][:200])
        except (HTTPException, ValueError):
            raise Refusal(400, "That form could not be read; reload it, and try again.") from None
        except OSError as error:
            raise Refusal(503, f"The file could not be received: {error.strerror}.") from None
        fields = {name: value for name, value in form.items() if isinstance(value, str)}
        yield replace(question, form=fields, upload=upload)
