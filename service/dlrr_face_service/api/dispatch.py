"""The way of every guarded request: screen the caller, read the body, then one trip to a thread for the rest."""

import os
import time

from starlette.requests import Request
from starlette.responses import Response

from dlrr_face_service.api import metrics
from dlrr_face_service.api.access import Gate
from dlrr_face_service.api.bodies import MAX_REQUEST_BYTES, Body, body_limit, read_body
from dlrr_face_service.api.errors import error_response
from dlrr_face_service.api.lanes import Lane, LaneName
from dlrr_face_service.api.limits import ByteBudget
from dlrr_face_service.api.operations import Call, Operation, json_response
from dlrr_face_service.api.replies import Reply
from dlrr_face_service.service import Service

UPLOAD_MEMORY_BYTES = 2 * MAX_REQUEST_BYTES
CAMERA_FRAME_BYTES = 2 * 2**20
RECORDS_THREADS, RECORDS_DEPTH = 4, 512
TRAINING_THREADS, TRAINING_DEPTH = 4, 64


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Dispatcher:
    def __init__(self, service: Service) -> None:
        self._service = service
        settings = service.settings
        threads = settings.threads or max(1, usable_cores() // settings.workers)
        self.lanes: dict[LaneName, Lane] = {
            "faces": Lane("faces", threads, settings.queue_depth),
            "records": Lane("records", RECORDS_THREADS, RECORDS_DEPTH),
            "training": Lane("training", TRAINING_THREADS, TRAINING_DEPTH),
        }
        self._gate = Gate(service, self.lanes["records"])
        self._memory = ByteBudget(UPLOAD_MEMORY_BYTES, reserve=32 * CAMERA_FRAME_BYTES, small=CAMERA_FRAME_BYTES)

    async def answer(self, operation: Operation, request: Request) -> Response:
        await self._gate.screen(request, operation.role)
        lane = self.lanes[operation.lane]
        # A place is taken only once the body is in, so slow uploads cannot fill the queue.
        lane.require_room()
        pictures = operation.form.picture_fields()
        with self._memory.account() as charge:
            body = await read_body(
                request,
                picture_fields=pictures,
                limit=body_limit(sum(pictures.values())),
                timeout=self._service.settings.upload_timeout,
                charge=charge,
            )
            queued_at = time.perf_counter()
            return await lane.run(lambda: self._work(operation, request, body, queued_at))

    def close(self) -> None:
        for lane in self.lanes.values():
            lane.close()

    def _work(self, operation: Operation, request: Request, body: Body, queued_at: float) -> Response:
        if operation.lane == "faces":
            metrics.time_stages({"queue": time.perf_counter() - queued_at})
        try:
            call = Call(self._service, self._gate.confirm(request, operation.role))
            form = operation.form.gather(request.path_params, request.scope["query_string"], body)
            reply = operation.handler(call, form)
        except Exception as error:
            # Sent through a future, its traceback would keep the pictures in memory until the next collection.
            return error_response(request.scope, error)
        if isinstance(reply, Reply):
            return json_response(reply, operation.status)
        return reply or Response(status_code=operation.status)
