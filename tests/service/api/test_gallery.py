import io

import pytest
from PIL import Image

from tests.service.api.wire import problem
from tests.service.cast import ADA, BOB, HOUSEHOLD, STRANGER, VISITOR, blank, portrait, side_by_side
from tests.service.server import path_of, wait_until


@pytest.fixture
def server(tidied):
    return tidied


def test_enrol_train_rename_erase(server):
    client = server.client
    enrolled = server.enroll("dee", *VISITOR[:3])
    assert enrolled.status_code == 201
    assert (enrolled.json()["created"], enrolled.json()["image_count"]) == (True, 3)
    model = client.get("/model").json()
    assert (model["stale"], model["subjects"], model["gallery"]) == (True, 3, {"subjects": 4, "images": 15})

    trained = server.train().json()
    assert (trained["stale"], trained["subjects"], trained["images"]) == (False, 4, 15)
    assert trained["model"] != model["model"]
    assert server.identify(VISITOR[0]).json()["subject"] == "dee"

    assert client.patch("/subjects/dee", json={"subject": "Di"}).json()["subject"] == "Di"
    assert client.patch("/subjects/di", json={"name": "Dora"}).json()["subject"] == "Dora"
    assert server.identify(VISITOR[0]).json()["subject"] == "Dora"
    problem(client.patch("/subjects/dora", json={"subject": "ADA"}), 409, "subject_exists")

    assert client.delete("/subjects/dora").status_code == 204
    assert "Dora" not in server.identify(VISITOR[0]).text
    problem(client.delete("/subjects/dora"), 404, "subject_not_found")


def test_training_in_the_background(server):
    server.enroll("dee", VISITOR[0])
    started = server.client.post("/train", params={"wait": "false"})
    assert started.status_code == 202
    assert set(started.json()) >= {"state", "progress"}
    wait_until(lambda: server.client.get("/train").json()["state"] == "idle")
    assert server.client.get("/model").json()["stale"] is False


@pytest.mark.parametrize(
    "name", ["O'Neil, Zoë", "ops/night/", "山田 太郎", "100% a+b?c#d&e", "<img onerror=x>", "../a"]
)
def test_names_survive_the_url(server, name):
    assert server.enroll(name, VISITOR[0]).json()["subject"] == name
    assert server.client.get(path_of(name)).json()["subject"] == name
    found = server.client.get("/subjects", params={"search": name}).json()
    assert [item["subject"] for item in found["items"]] == [name]


def test_a_slash_in_a_name_may_be_sent_as_it_is(server):
    server.enroll("ops/night", VISITOR[0])
    assert server.client.get("/subjects/ops/night").json()["subject"] == "ops/night"


def test_an_empty_name_erases_nobody(server):
    problem(server.client.delete("/subjects/"), 404, "subject_not_found")
    problem(server.client.delete("/subjects"), 405, "method_not_allowed")
    assert server.client.get("/subjects").json()["total"] == len(HOUSEHOLD)


def test_enrolment_is_all_or_nothing(server):
    assert "2 of 2" in problem(server.enroll("dee", VISITOR[0], blank()), 422, "no_face")
    problem(server.client.get("/subjects/dee"), 404, "subject_not_found")


def test_the_same_photo_is_stored_once(server):
    first, again = (server.enroll("dee", VISITOR[0]).json() for _ in range(2))
    assert again["images"][0]["id"] == first["images"][0]["id"]
    assert (again["images"][0]["duplicate"], again["image_count"]) == (True, 1)


def test_several_faces_need_a_choice(server):
    picture = side_by_side(portrait(BOB), portrait(VISITOR[0]), portrait(STRANGER))
    problem(server.enroll("dee", picture), 422, "multiple_faces")
    assert 250 < server.enroll("dee", picture, face="center").json()["images"][0]["box"]["x"] < 500


def test_a_look_alike_is_pointed_out(server):
    (image,) = server.enroll("dee", ADA).json()["images"]
    assert image["looks_like"] == "ada"
    assert image["warnings"]


def test_images_are_shown_and_erased(server):
    server.enroll("dee", *VISITOR[:2])
    subject = server.client.get("/subjects/dee").json()
    assert subject["portrait"] in [image["id"] for image in subject["images"]]
    path = f"/images/{subject['portrait']}"
    for query, kind in (("", "PNG"), ("?thumbnail=true", "JPEG")):
        reply = server.client.get(path + query)
        assert reply.headers["content-type"] == f"image/{kind.lower()}"
        assert reply.headers["cache-control"] == "no-store"
        assert Image.open(io.BytesIO(reply.content)).format == kind
    assert server.client.delete(path).status_code == 204
    problem(server.client.get(path), 404, "image_not_found")
    assert server.client.get("/subjects/dee").json()["image_count"] == 1


def test_subjects_come_in_pages(household):
    page = household.client.get("/subjects", params={"offset": 1, "limit": 1}).json()
    assert ([item["subject"] for item in page["items"]], page["total"]) == (["bob"], 3)
    problem(household.client.get("/subjects", params={"limit": 0}), 422, "invalid_value")


def test_unknown_routes_and_methods_are_problems_too(household):
    problem(household.client.get("/nowhere"), 404, "not_found")
    reply = household.client.put("/subjects/ada")
    problem(reply, 405, "method_not_allowed")
    assert reply.headers["allow"] == "DELETE, GET, PATCH"
