"""Live servers that many tests share. A test that changes a gallery uses a name of its own and cleans up."""

import pytest

from tests.service.cast import HOUSEHOLD, enroll_household
from tests.service.server import Server, path_of


@pytest.fixture(scope="session")
def household(tmp_path_factory):
    """A server without keys, trained on the household. It trains only when asked."""
    with Server(tmp_path_factory.mktemp("household"), auto_train=False) as server:
        enroll_household(server)
        yield server


@pytest.fixture
def tidied(household):
    """The household's server; whoever else a test enrols is erased afterwards."""
    yield household
    for item in household.client.get("/subjects").json()["items"]:
        if item["subject"] not in HOUSEHOLD:
            household.client.delete(path_of(item["subject"])).raise_for_status()
    household.train()
