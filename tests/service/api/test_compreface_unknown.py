"""Viseron reads `subjects[0]` without looking."""

from dlrr_face_service.api.app import create_app
from tests.service.api.wire import in_process
from tests.service.cast import HOUSEHOLD, STRANGER
from tests.service.databases import on_sqlite
from tests.service.in_process import database, open_service, settings  # noqa: F401
from tests.service.steps import BY

UNKNOWN = [{"subject": "unknown", "similarity": 0}]


@on_sqlite
def test_the_name_stands_in_wherever_there_would_be_none(open_service):  # noqa: F811
    service = open_service(compreface_unknown="unknown")
    client = in_process(create_app(service))
    door, desk = (service.keys.create(role, role, by=BY)[1] for role in ("identify", "enroll"))
    ada = HOUSEHOLD["ada"][0]

    def subjects(photo, key):
        reply = client.post("/api/v1/recognition/recognize", content=photo.read_bytes(), headers={"x-api-key": key})
        return reply.json()["result"][0]["subjects"]

    assert subjects(ada, desk) == UNKNOWN
    service.gallery.enroll("ada", [photo.read_bytes() for photo in HOUSEHOLD["ada"][:3]], by=BY)
    service.trainer.train(by=BY)
    assert subjects(STRANGER, door) == UNKNOWN
    assert [guess["subject"] for guess in subjects(ada, door) + subjects(STRANGER, desk)] == ["ada", "ada"]
    assert (
        client.post("/identify", content=STRANGER.read_bytes(), headers={"x-api-key": door}).json()["subject"] is None
    )
