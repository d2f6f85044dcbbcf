"""Bounds on what callers can use: requests a minute, and bytes held in memory.

Both are used from the event loop alone, so they need no locks.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

from dlrr_face_service.api.problems import overloaded

MAX_TRACKED_CALLERS = 10_000
UPLOAD_MEMORY_BYTES = 256 * 2**20
DOOR_REQUEST_BYTES = 8 * 2**20  # a whole burst of a camera's frames
DOOR_RESERVE_BYTES = 64 * 2**20


class RateLimiter:
    """A token bucket for each caller, which holds a minute's allowance. An allowance of 0 means no limit."""

    def __init__(self, per_minute: int) -> None:
        self.per_minute = per_minute
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def take(self, caller: Hashable, now: float) -> float:
        """Spend one token and return 0, or return the seconds until there is one."""
        if not self.per_minute:
            return 0.0
        per_second = self.per_minute / 60
        tokens, then = self._buckets.pop(caller, (self.per_minute, now))
        tokens = min(self.per_minute, tokens + (now - then) * per_second)
        allowed = tokens >= 1
        self._buckets[caller] = (tokens - allowed, now)
        if len(self._buckets) > MAX_TRACKED_CALLERS:
            self._buckets.popitem(last=False)
        return 0.0 if allowed else (1 - tokens) / per_second


class ByteBudget:
    """The memory that all uploads share. Bytes count as they arrive, so a stalled upload holds only what it sent."""

    def __init__(self, size: int, *, reserve: int) -> None:
        """The last `reserve` bytes are kept for small uploads, so that large ones cannot shut a door."""
        self._free = size
        self._reserve = reserve

    @contextmanager
    def account(self, *, small: int) -> Iterator[Callable[[int], None]]:
        """Yield a function that charges bytes to one request; they are given back on leaving."""
        held = 0

        def charge(count: int) -> None:
            nonlocal held
            if count > self._free - (self._reserve if held + count > small else 0):
                raise overloaded("Too many large uploads are under way.")
            self._free -= count
            held += count

        try:
            yield charge
        finally:
            self._free += held
