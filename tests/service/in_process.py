"""Fixtures that open the service in the test's own process, on each database."""

from contextlib import ExitStack

import pytest

from dlrr_face_service.service import Service
from dlrr_face_service.settings import Settings
from dlrr_face_service.store import photos, subjects
from dlrr_face_service.store.database import count
from tests.service.databases import database, postgres_url, settings  # noqa: F401
from tests.service.steps import BY, household_photos


@pytest.fixture
def open_service(settings):  # noqa: F811
    """Each call opens the same gallery again, as another process or a restart would."""
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(Service(Settings(**dict(settings) | changes)))


@pytest.fixture
def service(open_service):
    return open_service()


@pytest.fixture
def household(service, database):  # noqa: F811
    """Ada, Bob and Cyd, with two photos each, trained."""
    with database.change() as connection:
        for name, photo in household_photos():
            subject = subjects.find(connection, name) or subjects.add(connection, name, photo.created_at)
            photos.add(connection, subject.id, photo)
        count(connection, "revision")
    service.trainer.train(by=BY)
    return service
