"""Live servers that many tests share. A test that changes a gallery uses a name of its own and cleans up."""

import pytest

from tests.service.cast import enroll_household
from tests.service.server import Server


@pytest.fixture(scope="session")
def household(tmp_path_factory):
    """A server without keys, trained on the household. It trains only when asked."""
    with Server(tmp_path_factory.mktemp("household"), auto_train=False) as server:
        enroll_household(server)
        yield server
