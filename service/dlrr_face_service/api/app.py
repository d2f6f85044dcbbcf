"""Puts the application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import metadata

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import compile_path

from dlrr_face_service.api.compreface import collection as compreface_collection
from dlrr_face_service.api.compreface import recognition as compreface_recognition
from dlrr_face_service.api.compreface.errors import PREFIX as COMPREFACE_PREFIX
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
        exception_handlers={HTTPException: _routing_error},
    )
    app.add_middleware(Observe)
    for operation in OPERATIONS:
        _add_operation(app, dispatcher, operation)
    add_probes(app, service, dispatcher.lanes["records"])
    complete_openapi(app, OPERATIONS)
    return app


def _add_operation(app: FastAPI, dispatcher: Dispatcher, operation: Operation) -> None:
    async def endpoint(request: Request) -> Response:
        return await dispatcher.answer(operation, request)

    app.add_api_route(
        operation.path,
        endpoint,
        methods=[operation.method],
        operation_id=operation.handler.__name__,
        tags=[operation.tag],
        status_code=operation.status,
        response_model=operation.reply,
        responses=operation.other_replies,
        **({} if operation.reply else {"response_class": Response}),  # type: ignore[arg-type]
    )
    # CompreFace's clients may add a slash. After a name it stays part of the name, lest "ada/" erase "ada".
    if operation.path.startswith(COMPREFACE_PREFIX) and not operation.path.endswith(":path}"):
        app.add_api_route(f"{operation.path}/", endpoint, methods=[operation.method], include_in_schema=False)


async def _routing_error(request: Request, error: HTTPException) -> Response:
    if error.status_code == 405:
        # The router names only the first route that has this path.
        path = request.scope["path"]
        methods = {operation.method for operation in OPERATIONS if compile_path(operation.path)[0].match(path)}
        error.headers = {"Allow": ", ".join(sorted(methods))} if methods else error.headers
    return error_response(request.scope, error)
