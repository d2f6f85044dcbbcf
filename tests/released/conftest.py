import pytest

from tests.released.stored import release  # noqa: F401
from tests.released.surface.served import serving
from tests.service.databases import postgres_url  # noqa: F401


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("surface")) as server:
        yield server
