"""Routes of kinds that the service's own do not show, added as a developer would add them."""

import asyncio
import base64
import gc
import tracemalloc
from typing import Annotated

import pytest
from fastapi import APIRouter, UploadFile
from pydantic import Field

from dlrr_face.errors import NoFaceError
from dlrr_face_service.api.app import create_app
from dlrr_face_service.api.bodies import Upload
from dlrr_face_service.api.dependencies import Admin
from dlrr_face_service.api.forms import MULTIPART, File, Form, Picture
from dlrr_face_service.api.guarded import GuardedRoute
from dlrr_face_service.service import Service
from dlrr_face_service.settings import Settings
from tests.service.api.wire import in_process, problem

router = APIRouter(route_class=GuardedRoute)
plain_router = APIRouter()


class BurstForm(Form):
    image: list[Picture] = Field(min_length=1, max_length=8)
    tries: int = 1


class OfficeForm(Form):
    photos: Annotated[File, Upload("zip", "staff.zip", 2000)]
    roster: Annotated[File, Upload("sheet", "staff.csv", 100)] | None = None


class ChangeForm(Form):
    note: str | None = None
    groups: list[str] | None = None


@router.post("/burst")
def burst(form: Annotated[BurstForm, MULTIPART], _: Admin, fail: bool = False) -> list[int]:
    if fail:
        raise NoFaceError("No face.")
    return [len(picture) for picture in form.image]


@router.post("/office")
def office(form: Annotated[OfficeForm, MULTIPART], _: Admin) -> list[int]:
    return [len(form.photos), len(form.roster or b"")]


@router.patch("/change")
def change(form: ChangeForm, _: Admin) -> dict:
    return form.model_dump(exclude_unset=True)


@plain_router.get("/unguarded")
def unguarded(_: Admin) -> str:
    return "secret"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with Service(Settings(data_dir=folder / "data", model_dir=folder / "models")) as service:
        app = create_app(service)
        app.include_router(router)
        app.include_router(plain_router)
        yield app


@pytest.fixture
def client(app):
    return in_process(app)


def test_a_route_without_a_role_cannot_be_declared():
    with pytest.raises(TypeError, match="names no role"):
        APIRouter(route_class=GuardedRoute).get("/open")(lambda: None)


def test_a_route_cannot_spool_to_disk():
    def spooling(file: UploadFile, _: Admin) -> None: ...

    with pytest.raises(TypeError, match="MULTIPART"):
        APIRouter(route_class=GuardedRoute).post("/spool")(spooling)


def test_a_role_on_an_unguarded_route_fails_closed(client):
    problem(client.get("/unguarded"), 500, "internal_error")


def test_a_list_of_pictures_is_held_to_its_length(client):
    frames = [bytes(size) for size in range(1, 10)]
    assert client.post("/burst", files=[("image", frame) for frame in frames[:8]]).json() == [*range(1, 9)]
    assert client.post("/burst", content=frames[2]).json() == [3]
    as_json = {"image": [base64.b64encode(frame).decode() for frame in frames]}
    for too_many in ({"files": [("image", frame) for frame in frames]}, {"json": as_json}):
        assert "8" in problem(client.post("/burst", **too_many), 413, "too_many_images")


def test_each_kind_of_file_has_its_own_limit_and_name(client):
    assert client.post("/office", files={"photos": bytes(2000), "roster": bytes(100)}).json() == [2000, 100]
    assert client.post("/office", files={"photos": bytes(5)}).json() == [5, 0]
    large = client.post("/office", files={"photos": bytes(5), "roster": bytes(101)})
    assert "sheet" in problem(large, 413, "request_too_large")
    assert "photos=@staff.zip" in problem(client.post("/office", files={"roster": b"id"}), 422, "missing_field")


def test_a_change_tells_a_cleared_field_from_one_not_sent(client):
    assert client.patch("/change").json() == {}
    assert client.patch("/change", json={"note": None, "groups": []}).json() == {"note": None, "groups": []}
    assert client.patch("/change?groups=a&groups=b&note=").json() == {"note": None, "groups": ["a", "b"]}


@pytest.mark.parametrize("query", ["", "fail=true", "tries=many", "triess=1"])
def test_an_upload_is_freed_without_the_collector(app, client, query):
    megabyte = bytes(2**20)
    head = b'--cut\r\nContent-Disposition: form-data; name="image"; filename="face"\r\n\r\n'
    scope = {"type": "http", "method": "POST", "path": "/burst", "query_string": query.encode()}
    scope["headers"] = [(b"host", b"localhost"), (b"content-type", b"multipart/form-data; boundary=cut")]
    pieces, sent = [head, *[megabyte] * 8, b"\r\n--cut--\r\n"], []

    async def receive():
        return {"type": "http.request", "body": pieces.pop(0), "more_body": bool(pieces)}

    async def send(message):
        sent.append(message)

    gc.disable()
    tracemalloc.start()
    try:
        asyncio.run(app(scope, receive, send))
        client.get("/whoami")
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert sent[0]["status"] == (422 if query else 200)
    assert held < 8 * len(megabyte) < peak
