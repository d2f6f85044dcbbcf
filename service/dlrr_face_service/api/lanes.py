"""Blocking work leaves the event loop through a lane: a few threads behind a queue of bounded depth."""

import asyncio
import contextvars
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Literal, TypeVar

from dlrr_face_service.api import metrics
from dlrr_face_service.api.problems import overloaded

T = TypeVar("T")

# Kept apart so that a rush of pictures cannot hold up a health probe, nor a long training run a door.
LaneName = Literal["faces", "records", "training"]


class Lane:
    def __init__(self, name: LaneName, threads: int, depth: int) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix=name)
        self._threads = threads
        self._capacity = threads + depth
        self._admitted = 0
        self._depth_gauge = metrics.QUEUE_DEPTH.labels(name)

    def require_room(self) -> None:
        if self._admitted >= self._capacity:
            raise overloaded("The queue of requests is full.")

    async def run(self, work: Callable[[], T]) -> T:
        """Run `work` in a thread, in the caller's context; refuse at once if the queue is full."""
        self.require_room()
        self._count(+1)
        try:
            return await asyncio.get_running_loop().run_in_executor(self._pool, contextvars.copy_context().run, work)
        finally:
            self._count(-1)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _count(self, change: int) -> None:
        self._admitted += change
        self._depth_gauge.set(max(0, self._admitted - self._threads))
