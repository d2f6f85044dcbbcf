"""Serves the pages and their files. They hold nothing about anyone, so they need no key."""

from functools import cache
from pathlib import Path

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from dlrr_face_service.api.console import preview
from dlrr_face_service.api.dispatch import Dispatcher

_FOLDER = Path(__file__).parents[2] / "console" / "static"
_PAGES = {"/": "index.html", "/docs": "docs.html"}
# Not left to `mimetypes`: some Windows registries call a script plain text, and browsers then refuse to run it.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' blob: data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With these two, the browser itself refuses to parse any string as markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {"Content-Security-Policy": "; ".join(_POLICY), "Referrer-Policy": "same-origin"}


def add_console(app: FastAPI, dispatcher: Dispatcher) -> None:
    (operation,) = preview.operations

    async def show_preview(request: Request) -> Response:
        return await dispatcher.answer(operation, request)

    app.add_api_route(operation.path, show_preview, methods=[operation.method], include_in_schema=False)
    for path in _PAGES:
        app.add_api_route(path, _page, methods=["GET", "HEAD"], include_in_schema=False)
    app.add_api_route("/console/static/{name:path}", _asset, methods=["GET", "HEAD"], include_in_schema=False)


async def _page(request: Request) -> Response:
    return await _asset(_PAGES[request.scope["route"].path])


async def _asset(name: str) -> Response:
    if name not in _files():
        raise HTTPException(404)
    return Response(_files()[name], headers=_HEADERS, media_type=_MEDIA_TYPES[Path(name).suffix])


@cache
def _files() -> dict[str, bytes]:
    """Read once, so that a request's path never reaches the file system."""
    paths = (path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(_FOLDER).as_posix(): path.read_bytes() for path in paths}
