"""The two routes that need no key."""

from typing import Literal

from fastapi import FastAPI

from dlrr_face_service.api.lanes import Lane
from dlrr_face_service.api.openapi import problem_reply
from dlrr_face_service.api.replies import Reply
from dlrr_face_service.service import Service


class Health(Reply):
    status: Literal["ok"] = "ok"


def add_probes(app: FastAPI, service: Service, lane: Lane) -> None:
    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", operation_id="healthz", tags=["Operations"], summary="Say that the process is alive")
    async def healthz() -> Health:
        """It waits for no thread and no database, so it answers under overload too."""
        return Health()

    @app.head("/readyz", include_in_schema=False)
    @app.get(
        "/readyz",
        operation_id="readyz",
        tags=["Operations"],
        summary="Say whether pictures can be judged",
        responses={503: problem_reply("Not ready; `detail` says why.")},
    )
    async def readyz() -> Health:
        """Ready means that the database answers and the model is usable. An empty gallery is ready."""
        await lane.run(service.check_ready)
        return Health()
