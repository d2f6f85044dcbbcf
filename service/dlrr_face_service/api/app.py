"""Puts the application together."""

from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from functools import partial
from importlib import metadata
from typing import Any

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import compile_path

from dlrr_face_service.api.compreface import collection as compreface_collection
from dlrr_face_service.api.compreface import recognition as compreface_recognition
from dlrr_face_service.api.compreface.errors import PREFIX as COMPREFACE_PREFIX
from dlrr_face_service.api.console.pages import add_console
from dlrr_face_service.api.dispatch import Dispatcher
from dlrr_face_service.api.errors import error_response
from dlrr_face_service.api.middleware import Observe
from dlrr_face_service.api.openapi import DESCRIPTION, complete_openapi
from dlrr_face_service.api.operations import Operation
from dlrr_face_service.api.routes import door, gallery, model, oversight
from dlrr_face_service.api.routes.probes import add_probes
from dlrr_face_service.service import Service

OPERATIONS = (
    *door.operations,
    *gallery.operations,
    *model.operations,
    *oversight.operations,
    *compreface_recognition.operations,
    *compreface_collection.operations,
)


def create_app(service: Service) -> FastAPI:
    """The application over a started service, which it closes when it shuts down."""
    dispatcher = Dispatcher(service)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        dispatcher.close()
        service.close()

    app = FastAPI(
        title="dlrr-face",
        version=metadata.version("dlrr-face"),
        description=DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # Spans would carry paths, and paths hold names.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        exception_handlers={HTTPException: _routing_error},
    )
    app.add_middleware(Observe)
    for operation in OPERATIONS:
        _add_operation(app, dispatcher, operation)
    add_probes(app, service, dispatcher.lanes["records"])
    add_console(app, dispatcher)
    complete_openapi(app, OPERATIONS)
    return app


class _DispatchedRoute(APIRoute):
    """The dispatcher reads the request and writes the reply, so FastAPI's own handling would only add time."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


def _add_operation(app: FastAPI, dispatcher: Dispatcher, operation: Operation) -> None:
    async def endpoint(request: Request) -> Response:
        return await dispatcher.answer(operation, request)

    add_route = partial(
        app.router.add_api_route, endpoint=endpoint, methods=[operation.method], route_class_override=_DispatchedRoute
    )
    add_route(
        operation.path,
        operation_id=operation.handler.__name__,
        tags=[operation.tag],
        status_code=operation.status,
        response_model=operation.reply,
        response_class=JSONResponse if operation.reply else Response,
        responses=operation.other_replies,
    )
    # CompreFace's clients may add a slash. After a name it stays part of the name, lest "ada/" erase "ada".
    if operation.path.startswith(COMPREFACE_PREFIX) and not operation.path.endswith(":path}"):
        add_route(f"{operation.path}/", include_in_schema=False)


async def _routing_error(request: Request, error: HTTPException) -> Response:
    if error.status_code == 405:
        # The router names only the first route that has this path.
        path = request.scope["path"]
        methods = {operation.method for operation in OPERATIONS if compile_path(operation.path)[0].match(path)}
        error.headers = {"Allow": ", ".join(sorted(methods))} if methods else error.headers
    return error_response(request.scope, error)
