"""What a door's camera sees, simulated from ORL's photos, and `watch` in the test's own process."""

import math
import threading
from functools import cache, partial

import httpx
from PIL import Image

from dlrr_face_service.camera.client import ServiceClient
from dlrr_face_service.camera.source import Source
from dlrr_face_service.camera.watcher import Listeners, Watcher
from dlrr_face_service.camera.zone import Zone
from dlrr_face_service.cli.demo_clip import FRAMES_A_SECOND, SIZE
from dlrr_face_service.cli.download import address
from tests.pictures import frame, reader
from tests.service.server import PATIENCE_SECONDS, bearer

LEFT, MIDDLE, RIGHT = 60, 250, 430


@cache
def _face(photo, zoom):
    return Image.open(photo).convert("RGB").resize((round(92 * zoom), round(112 * zoom)), Image.Resampling.BICUBIC)


def person(photo, left=MIDDLE, top=40, zoom=1.5):
    """For `scene`. They sway, as whoever stands does."""
    return lambda time: (_face(photo, zoom), (left + round(12 * math.sin(3 * time)), top))


def poster(photo, left=MIDDLE, top=40, zoom=1.5):
    return lambda time: (_face(photo, zoom), (left, top))


def scene(seconds, *present):
    """Its frames. Later ones stand before earlier ones."""
    times = (number / FRAMES_A_SECOND for number in range(round(seconds * FRAMES_A_SECOND)))
    return [frame(SIZE, *(each(time) for each in present)) for time in times]


class Watch:
    """`decided` and `ended` hold each visit with its answer. With `with`, it runs in a thread."""

    def __init__(self, source, server, *, zone=None, group=None, key=None, networks="classic"):
        self.decided, self.ended, self.warnings = [], [], []
        self._http = httpx.Client(timeout=PATIENCE_SECONDS, trust_env=False, headers=bearer(key))
        service = ServiceClient(self._http, partial(address, server.url), server.url, group)
        tell = Listeners(
            lambda *told: self.decided.append(told), lambda *told: self.ended.append(told), self.warnings.append
        )
        self._watcher = Watcher(Source.parse(str(source)), zone or Zone(), reader(networks), service, tell)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self.run)

    def run(self):
        with self._http:
            self._watcher.run(self._stop)
        return self

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    @property
    def _open_visits(self):
        """Only to know when to take a test's next step: `watch` tells nobody of a visit before it is decided."""
        return self._watcher._tracker.visits  # noqa: SLF001

    @property
    def has_visitor(self):
        return any(visit.is_confirmed for visit in self._open_visits)

    @property
    def has_frozen_visitor(self):
        """For so long that no look is due any more."""
        return any(visit.end - visit.latest.time > 4 for visit in self._open_visits)

    @property
    def names(self):
        """Of the visits that have ended, in the order in which they began."""
        return [answer.subject for _, answer in sorted(self.ended, key=lambda told: told[0].first.time)]
