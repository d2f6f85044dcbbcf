"""How a route is declared: a blocking function of the call and a form, and the role that it needs."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

from starlette.responses import Response

from dlrr_face_service.api.forms import Form
from dlrr_face_service.api.lanes import LaneName
from dlrr_face_service.api.replies import Reply
from dlrr_face_service.service import Service
from dlrr_face_service.store.records import Caller, Role


@dataclass(frozen=True)
class Call:
    service: Service
    caller: Caller


Handler = Callable[[Call, Any], Reply | Response | None]
Declared = TypeVar("Declared", bound=Handler)


@dataclass(frozen=True)
class Operation:
    method: str
    path: str
    role: Role
    handler: Handler
    form: type[Form]
    reply: type[Reply] | None
    status: int
    lane: LaneName
    tag: str
    other_replies: dict[int | str, dict[str, Any]]
    """What OpenAPI cannot learn from the handler's annotations."""


class Operations:
    """A group of routes. A handler's annotations give its input and reply, and its docstring the description."""

    def __init__(self, tag: str, prefix: str = "") -> None:
        self._tag = tag
        self._prefix = prefix
        self._declared: list[Operation] = []

    def __iter__(self) -> Iterator[Operation]:
        return iter(self._declared)

    def add(
        self,
        method: str,
        path: str,
        role: Role,
        *,
        status: int = 200,
        lane: LaneName | None = None,
        other_replies: dict[int | str, dict[str, Any]] | None = None,
    ) -> Callable[[Declared], Declared]:
        def declare(handler: Declared) -> Declared:
            signature = inspect.signature(handler)
            _, form = (parameter.annotation for parameter in signature.parameters.values())
            returned = get_args(signature.return_annotation) or [signature.return_annotation]
            operation = Operation(
                method=method,
                path=self._prefix + path,
                role=role,
                handler=handler,
                form=form,
                reply=next((kind for kind in returned if kind and issubclass(kind, Reply)), None),
                status=status,
                lane=lane or ("faces" if form.picture_fields() else "records"),
                tag=self._tag,
                other_replies=other_replies or {},
            )
            self._declared.append(operation)
            return handler

        return declare


def json_response(reply: Reply, status: int) -> Response:
    return Response(reply.model_dump_json(), status, media_type="application/json")
