"""Some clients ignore a refused erasure and report the person gone, so an admin must hear of it another way."""

import logging
from typing import Annotated

from fastapi import Depends, Request

from dlrr_face_service.api.dependencies import NeedsRole
from dlrr_face_service.api.problems import quoted
from dlrr_face_service.errors import ForbiddenError, UnauthorizedError
from dlrr_face_service.store.records import Caller, Role

_log = logging.getLogger(__name__)


class _Erases(NeedsRole):
    def note_failure(self, request: Request, error: Exception) -> None:
        if isinstance(error, ForbiddenError | UnauthorizedError):
            _log.warning("An erasure was refused, and nothing was erased. %s", error)
        # A caller without a key must not be able to fill the trail.
        if isinstance(error, ForbiddenError):
            path = request.path_params
            request.app.state.service.audit.record(
                request.state.caller,
                "erase_refused",
                outcome=error.code,
                subject=path.get("name") or request.query_params.get("subject"),
                detail=f"Image {quoted(path['id'])}. {error}" if "id" in path else str(error),
            )


Eraser = Annotated[Caller, Depends(_Erases(Role.ADMIN))]
