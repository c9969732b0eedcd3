"""Putting the page and its JSON routes on the server's HTTP application."""

import asyncio
import inspect
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

import msgspec
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from asi.panel.access import Access
from asi.panel.answers import Problem
from asi.panel.api import ROUTES, Api
from asi.panel.history import Chronicle
from asi.service.server import Server

log = structlog.get_logger()

_STATIC = Path(__file__).parent / "static"
_JSON = "application/json"
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def mount(app: web.Application, server: Server, access: Access) -> None:
    api = Api(server, access)
    for (verb, path), method in ROUTES.items():
        app.router.add_route(verb, path, _json_handler(method.__get__(api), access))
    for file in _STATIC.iterdir():
        if file.suffix in _MEDIA_TYPES:
            app.router.add_get("/" if file.name == "index.html" else f"/static/{file.name}", _file_handler(file))
    if access.read_only:
        log.warning("the panel is read-only: beyond loopback, actions need --token-file")

    async def keep_history(app: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(_keep(api.chronicle))
        yield
        task.cancel()

    app.cleanup_ctx.append(keep_history)


async def _keep(chronicle: Chronicle) -> None:
    try:
        await chronicle.keep()
    except Exception:  # no reason to stop deciding
        log.exception("the panel's charts have stopped")


def _file_handler(file: Path) -> Handler:
    body = file.read_bytes()

    async def handle(request: web.Request) -> web.Response:
        return web.Response(body=body, content_type=_MEDIA_TYPES[file.suffix], charset="utf-8", headers=_HEADERS)

    return handle


def _json_handler(method: Callable[..., msgspec.Struct], access: Access) -> Handler:
    parameters = inspect.signature(method).parameters.values()

    async def handle(request: web.Request) -> web.Response:
        try:
            access.check(request)
            response = web.Response(
                body=msgspec.json.encode(method(*[await _argument(request, p) for p in parameters]))
            )
        except web.HTTPClientError as error:
            body = msgspec.json.encode(Problem(error.text or error.reason))
            response = web.Response(body=body, status=error.status, headers=error.headers)
        response.headers.update({**_HEADERS, "Content-Type": _JSON})
        return response

    return handle


async def _argument(request: web.Request, parameter: inspect.Parameter) -> Any:
    """A parameter named `body` is the request's JSON; any other comes from the query."""
    name = parameter.name
    try:
        if name == "body":
            # No form can send this type, and another origin's script only with our consent.
            if request.content_type != _JSON:
                raise web.HTTPUnsupportedMediaType(text=f"expected Content-Type: {_JSON}")
            return msgspec.json.decode(await request.read(), type=parameter.annotation)
        if name in request.query:
            return msgspec.convert(request.query[name], parameter.annotation, strict=False)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise web.HTTPBadRequest(text=f"{name}: {error}") from None
    if parameter.default is parameter.empty:
        raise web.HTTPBadRequest(text=f"{name}: missing from the query")
    return parameter.default
