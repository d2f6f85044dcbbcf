from contextlib import ExitStack

import pytest

from dlrr_face_service.service import Service
from dlrr_face_service.settings import Settings
from tests.service.databases import database, postgres_url, settings  # noqa: F401
from tests.service.use_cases.steps import BY, household_crops


@pytest.fixture
def open_service(settings):  # noqa: F811
    """Each call opens the same gallery again, as another process or a restart would."""
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(Service(Settings(**dict(settings) | changes)))


@pytest.fixture
def service(open_service):
    return open_service()


@pytest.fixture
def household(service):
    """Ada, Bob and Cyd, with two photos each, trained."""
    service.transfer.add([], household_crops(), by=BY)
    service.trainer.train(by=BY)
    return service
