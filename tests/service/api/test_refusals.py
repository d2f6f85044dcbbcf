"""What a refusal advises, and who hears of a refused erasure."""

import pytest

from tests.service.cast import ADA, BOB, blank, portrait, side_by_side
from tests.service.server import bearer, wait_until

ROOT = "/api/v1/recognition"
TWO_FACES = side_by_side(portrait(ADA), portrait(BOB))


@pytest.mark.parametrize(
    ("route", "role", "picture", "ending"),
    [
        ("/identify", "enroll", blank(), "for a tight crop, set detect=false."),
        ("/identify", "identify", blank(), "leave some room around the face."),
        ("/enroll", "enroll", TWO_FACES, "Crop it, or set face=largest or face=center."),
        (f"{ROOT}/recognize", "enroll", blank(), "for a tight crop, set detect_faces=false."),
        (f"{ROOT}/recognize", "identify", blank(), "leave some room around the face."),
        (f"{ROOT}/faces", "enroll", blank(), "leave some room around the face."),
        (f"{ROOT}/faces", "enroll", TWO_FACES, "Crop it to one face."),
        ("/api/v1/detection/detect", "enroll", blank(), "leave some room around the face."),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_advice_names_only_what_works_there(locked, route, role, picture, ending):
    reply = locked.client.post(f"{route}?subject=two", content=picture, headers=bearer(locked.keys[role])).json()
    assert (reply.get("detail") or reply["message"]).endswith(ending)


def refused_erasures(server):
    query = {"action": "erase_refused", "limit": 1}
    return server.client.get("/audit", params=query, headers=bearer(server.keys["admin"])).json()


def warnings(server):
    return [record for record in server.log_records() if record["message"].startswith("An erasure was refused")]


@pytest.mark.parametrize(
    ("method", "path", "role", "subject", "detail"),
    [
        ("DELETE", f"{ROOT}/faces?subject=cyd", "enroll", "cyd", "role admin"),
        ("DELETE", f"{ROOT}/subjects/cyd", "enroll", "cyd", "role admin"),
        ("DELETE", "/subjects/cyd", "identify", "cyd", "role admin"),
        ("DELETE", f"{ROOT}/faces/some-id", "enroll", None, "some-id"),
        ("DELETE", "/images/some-id", "enroll", None, "some-id"),
        ("POST", f"{ROOT}/faces/delete", "enroll", None, "role admin"),
        ("DELETE", f"{ROOT}/subjects", "admin", None, "DLRR_ALLOW_ERASE_ALL"),
    ],
)
def test_a_refused_erasure_is_in_the_trail_and_the_log(locked, method, path, role, subject, detail):
    before = refused_erasures(locked)["total"]
    reply = locked.client.request(method, path, headers=bearer(locked.keys[role]))
    assert reply.status_code == 403
    trail = refused_erasures(locked)
    (entry,) = trail["items"]
    assert (trail["total"], entry["key"], entry["outcome"], entry["subject"]) == (
        before + 1,
        role,
        "forbidden",
        subject,
    )
    assert detail in entry["detail"]
    (line,) = wait_until(
        lambda: [one for one in warnings(locked) if one["request_id"] == reply.headers["x-request-id"]]
    )
    assert line["level"] == "warning"
    assert "cyd" not in str(line)


def test_a_wrong_key_is_logged_but_cannot_write_to_the_trail(locked):
    entries, lines = refused_erasures(locked)["total"], len(warnings(locked))
    assert locked.client.delete("/subjects/cyd", headers=bearer("wrong")).status_code == 401
    assert locked.client.get("/audit", headers=bearer(locked.keys["enroll"])).status_code == 403
    assert (refused_erasures(locked)["total"], len(warnings(locked))) == (entries, lines + 1)
