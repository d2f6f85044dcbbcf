"""Keys made and revoked beside a server, as the command line does it."""

from dlrr_face_service.service import Service
from dlrr_face_service.settings import Settings
from dlrr_face_service.store.records import COMMAND_LINE, Role


def _service(server):
    return Service(Settings(data_dir=server.settings["data_dir"], model_dir=server.settings["model_dir"]))


def create_key(server, name, role=Role.IDENTIFY, **limits):
    with _service(server) as service:
        return service.keys.create(name, role, **limits, by=COMMAND_LINE)[1]


def revoke_key(server, name):
    with _service(server) as service:
        service.keys.revoke(name, by=COMMAND_LINE)
