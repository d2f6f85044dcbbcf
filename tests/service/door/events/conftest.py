from contextlib import ExitStack, closing

import pytest

from dlrr_face_service.door.events import outbox
from dlrr_face_service.door.events.publisher import Events
from dlrr_face_service.settings import Settings


@pytest.fixture
def started(monkeypatch):
    """Starts Events from settings, with short pauses between tries."""
    monkeypatch.setattr(outbox, "FIRST_PAUSE_SECONDS", 0.02)
    monkeypatch.setattr(outbox, "LONGEST_PAUSE_SECONDS", 0.2)
    with ExitStack() as stack:

        def start(**settings):
            events = stack.enter_context(closing(Events(Settings(**settings))))
            events.start()
            return events

        yield start
