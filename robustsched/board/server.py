"""The board's web server, which only this machine's browser can reach, and only with the secret."""

import asyncio
import secrets
import socket
import tempfile
import time
from collections.abc import Awaitable, Callable
from json import loads
from pathlib import Path
from urllib.parse import quote

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from robustsched import api
from robustsched.board.answers import plainly
from robustsched.board.board import Board, OutOfTurnError, Picture
from robustsched.board.panel import panel_data
from robustsched.board.sitting import plant_of
from robustsched.core.errors import InputError, RobustschedError
from robustsched.files import limits
from robustsched.report.files import export_table, write_report

_LOOPBACK = "127.0.0.1"
_PAGE = Path(__file__).with_name("page")
# Windows' own table of types may call a script plain text, which a browser would not run.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_NOTHING = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": f"{_NOTHING}; script-src 'self'; style-src 'self'; img-src 'self';"
    " connect-src 'self'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_EXPORTS = "report.html", "workbook.xlsx", "shift-sheet.html", "shift-sheet.xlsx"
_MOST_REQUEST_BYTES = 64 * 1024
# How long a request for the state waits for a change: while a search runs, and otherwise.
_WAIT_BUSY, _WAIT_IDLE, _POLL = 0.3, 5.0, 0.01


class _Guard:
    """A foreign `Host` is another site's name rebound to this machine."""

    def __init__(self, app: ASGIApp, host: str, secret: str) -> None:
        self._app, self._host, self._secret = app, host, secret.encode()

    def _admits(self, scope: Scope) -> bool:
        headers, given = Headers(scope=scope), scope["path"][1:].partition("/")[0]
        return (
            secrets.compare_digest(given.encode(errors="replace"), self._secret)
            and headers.getlist("host") == [self._host]
            and headers.getlist("origin") in ([], [f"http://{self._host}"])
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = PlainTextResponse("Open the address that `robustsched board` printed.", 403)
        await (self._app if self._admits(scope) else refusal)(scope, receive, with_headers)


async def _body(request: Request, most: int, name: str) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        # The rest is read and dropped, since a browser that is cut off shows no answer.
        body += chunk if len(body) <= most else b""
    if len(body) > most:
        raise InputError(f"{name} is too large: the limit is {most / limits.MEGABYTE:.3g} MB.")
    return bytes(body)


class _Routes:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    def _picture(self) -> Picture:
        if self._board.picture is None:
            raise InputError("There is no plan yet.")
        return self._board.picture

    async def file(self, request: Request) -> Response:
        if (path := self._files.get(request.path_params.get("name", "index.html"))) is None:
            return PlainTextResponse("Not found.", 404)
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

    async def state(self, request: Request) -> Response:
        """As soon as it differs from the version that the tab has."""
        board, known = self._board, request.query_params.get("after")
        until = time.monotonic() + (_WAIT_BUSY if board.is_busy else _WAIT_IDLE)
        while str(board.version) == known and time.monotonic() < until:
            await asyncio.sleep(_POLL)
        return JSONResponse(board.state())

    async def chart(self, _: Request) -> Response:
        picture = self._picture()
        return await run_in_threadpool(
            lambda: JSONResponse(picture.chart | {"number": picture.number})
        )

    async def panel(self, request: Request) -> Response:
        plan, key = plant_of(self._picture().plan), request.query_params.get("run", "")
        return JSONResponse(await run_in_threadpool(panel_data, plan, key))

    async def act(self, request: Request) -> Response:
        try:
            asked = loads(await _body(request, _MOST_REQUEST_BYTES, "The request"))
        except (ValueError, RecursionError):
            asked = None
        if not isinstance(asked, dict):
            raise InputError("The request is no JSON object.")
        self._board.start(asked)
        return JSONResponse({}, 202)

    async def upload(self, request: Request) -> Response:
        asked = dict(request.query_params)
        content = await _body(request, limits.MAX_FILE_BYTES, asked.get("name", "The file"))
        revision = int(given) if (given := asked.get("revision", "")[:9]).isdecimal() else None
        self._board.start(asked | {"action": "upload", "revision": revision, "content": content})
        return JSONResponse({}, 202)

    async def stop(self, _: Request) -> Response:
        self._board.stop()
        return JSONResponse({}, 202)

    async def export(self, request: Request) -> Response:
        name, asked = request.path_params["name"], request.query_params
        if name not in _EXPORTS:
            return PlainTextResponse("Not found.", 404)

        def written() -> bytes:
            result: object = self._picture().plan
            if name.startswith("shift-sheet"):
                plan = self._picture().plan
                result = api.worklist(plan, start=asked.get("from"), duration=asked.get("for"))
            with tempfile.TemporaryDirectory(prefix="robustsched-") as folder:
                path = Path(folder, name)
                (write_report if path.suffix == ".html" else export_table)(result, path)
                return path.read_bytes()

        content = await run_in_threadpool(written)
        if name == "shift-sheet.html":
            # To be printed at once. It has its own style sheet, and needs no script.
            policy = {"Content-Security-Policy": f"{_NOTHING}; style-src 'unsafe-inline'"}
            return Response(content, media_type="text/html", headers=policy)
        saved_as = quote(f"{self._board.path.stem}-{name}")
        attachment = {"Content-Disposition": f"attachment; filename*=utf-8''{saved_as}"}
        return Response(content, media_type="application/octet-stream", headers=attachment)


async def _refused(_: Request, error: Exception) -> Response:
    status = 409 if isinstance(error, OutOfTurnError) else 400
    return JSONResponse({"error": plainly(str(error))}, status)


def application(board: Board, host: str, secret: str) -> ASGIApp:
    own = _Routes(board)
    handlers: list[tuple[str, str, Callable[[Request], Awaitable[Response]]]] = [
        ("GET", "/", own.file),
        ("GET", "/state", own.state),
        ("GET", "/chart", own.chart),
        ("GET", "/panel", own.panel),
        ("GET", "/export/{name}", own.export),
        ("POST", "/act", own.act),
        ("POST", "/upload", own.upload),
        ("POST", "/stop", own.stop),
        ("GET", "/{name}", own.file),
    ]
    routes = [Route(path, handler, methods=[method]) for method, path, handler in handlers]
    app = Starlette(
        routes=[Mount(f"/{secret}", routes=routes)],
        exception_handlers={RobustschedError: _refused},
    )
    return _Guard(app, host, secret)


class Server:
    """It listens from the moment that it is made, and answers while `run` does."""

    def __init__(self, board: Board, port: int) -> None:
        try:
            self._socket = socket.create_server((_LOOPBACK, port))
        except OSError as error:
            cause = (error.strerror or str(error)).partition(" (")[0]
            raise InputError(f"--port {port}: {cause}. Leave it out for a free one.") from None
        port, secret = self._socket.getsockname()[1], secrets.token_urlsafe(24)
        # A browser leaves the usual port out of `Host`.
        host = _LOOPBACK if port == 80 else f"{_LOOPBACK}:{port}"
        self.address = f"http://{host}/{secret}/"
        config = uvicorn.Config(
            application(board, host, secret),
            log_level="critical",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Until Ctrl-C, or until `close` is called from another thread."""
        self._server.run([self._socket])

    def close(self) -> None:
        self._server.should_exit = self._server.force_exit = True
