"""A program written against any release still works. Adding is free; removing, renaming and tightening are not."""

import base64

import pytest

from tests.released.snapshot import read_snapshots
from tests.released.surface.comparison import breaks, part
from tests.released.surface.imported import describe_imported
from tests.released.surface.served import describe_served
from tests.service.cast import ADA

SNAPSHOTS = read_snapshots()
PICTURE_FIELDS = ("image", "file", "source_image", "target_image")
PLACES = ("query", "multipart", "JSON")

pytestmark = pytest.mark.xdist_group("surface")
each_release = pytest.mark.parametrize("released", SNAPSHOTS.values(), ids=SNAPSHOTS)


@pytest.fixture(scope="module")
def served(server):
    return describe_served(server)


def check_kept(released, today):
    assert released
    broken = breaks(released, today)
    assert not broken, "A released program would break:\n" + "\n".join(broken)


def test_the_first_release_has_its_snapshot():
    assert "d82aaf3" in SNAPSHOTS


@each_release
@pytest.mark.parametrize("kind", ["commands", "settings", "library"])
def test_what_is_imported_is_kept(released, kind):
    check_kept(released[kind], describe_imported()[kind])


@each_release
@pytest.mark.parametrize("kind", ["routes", "unlisted routes", "metrics", "printed JSON"])
def test_what_is_served_is_kept(released, kind, served):
    check_kept(released[kind], served[kind])


def send(server, path, pictures, place, **fields):
    """POST Ada's photo as each of `pictures`, with the fields in the query or in either kind of body."""
    if place == "JSON":
        return server.client.post(
            path, json=dict.fromkeys(pictures, base64.b64encode(ADA.read_bytes()).decode()) | fields
        )
    files = {name: ("face", ADA.read_bytes()) for name in pictures}
    return server.client.post(path, files=files, **{"params" if place == "query" else "data": fields})


def picture_routes(routes):
    """Each route that takes a picture: its path, its pictures' names, and its other fields with their traits."""
    for route in routes:
        prefix = part(route, "field ")
        fields = {name.removeprefix(prefix): traits for name, traits in routes.items() if name.startswith(prefix)}
        if pictures := [name for name in fields if name in PICTURE_FIELDS]:
            yield route.split()[1], pictures, {name: fields[name] for name in fields if name not in pictures}


@each_release
@pytest.mark.parametrize("place", PLACES)
def test_every_field_of_a_picture_route_is_read_from_each_place(released, place, server):
    """An unknown field is ignored, so it takes a refusal by name to show that a field was read."""
    stored_image = server.client.get("/subjects/ada").json()["images"][0]["id"]
    routes = list(picture_routes(released["routes"]))
    assert {"/identify", "/verify", "/enroll"} < {path for path, _, _ in routes}
    for pattern, pictures, fields in routes:
        path = pattern.format(id=stored_image)
        needed = {name: "ada" for name, traits in fields.items() if traits.get("required")}
        reply = send(server, path, pictures, place, **needed)
        assert reply.is_success, f"{pattern}: {reply.text}"
        for name in fields.keys() - needed:
            reply = send(server, path, pictures, place, **needed, **{name: "nonsense"})
            assert reply.status_code in (400, 422), f"{pattern} does not read {name}"
            assert name in reply.text


@pytest.mark.parametrize("place", PLACES)
def test_options_take_effect_from_each_place(place, server):
    answer = send(server, "/identify", ["image"], place, top_k=2, explain=True, false_accept_rate=1e-300).json()
    assert len(answer["candidates"]) == 2
    assert answer["explanation"]
    assert (answer["candidates"][0]["subject"], answer["match"]) == ("ada", False)

    answer = send(server, "/api/v1/recognition/recognize", ["file"], place, prediction_count=2).json()
    assert len(answer["result"][0]["subjects"]) == 2
