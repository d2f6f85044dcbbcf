import pytest

from dlrr_face_service.store.records import Role
from tests.service.api.keyring import create_key
from tests.service.cast import enroll_household
from tests.service.server import Server


@pytest.fixture(scope="session")
def locked(tmp_path_factory):
    """The household behind keys: `locked.keys` has one of each role."""
    server = Server(tmp_path_factory.mktemp("locked"), auto_train=False, failed_key_limit=0, refuse_covered=True)
    server.keys = {role.value: create_key(server, role.value, role) for role in Role}
    with server:
        enroll_household(server, server.keys["enroll"])
        yield server
