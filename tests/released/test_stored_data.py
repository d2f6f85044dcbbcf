"""All that a release stored opens whole. Only HTTP, the commands and the library's public names are used."""

import gzip
import json
import shutil
import sqlite3
import subprocess
from collections import Counter
from contextlib import closing
from datetime import timedelta
from unittest.mock import ANY
from urllib.parse import quote

import psycopg
import pytest

from dlrr_face import Recognizer
from tests.faces import FACE_SETS, NETWORKS, needs_networks
from tests.released.stored import KEY, PROBE, STRANGER, Contents, audit_entry, key_entry, person_entry, photo_entry, utc
from tests.released.surface.comparison import breaks
from tests.released.surface.routes import describe_routes
from tests.service.server import Server, bearer

# Another processor rounds differently.
SCORE_TOLERANCE = 0.005
# Otherwise the stored entries would be deleted when they grow old.
KEEP_AUDIT = {"audit_retention_days": 0}
MODERN = {"networks_dir": NETWORKS}

pytestmark = needs_networks
with_either_networks = pytest.mark.parametrize("networks", [{}, MODERN], ids=["classic", "modern at hand"])


@pytest.fixture
def stored(release):
    with closing(sqlite3.connect(release / "data" / "gallery.db")) as connection:
        return Contents.read(connection)


def test_a_release_stored_nothing_that_these_tests_pass_over(release):
    opened = {"data", "models", "postgres.sql.gz", "export.zip", "library.joblib", "openapi.json"}
    assert {path.name for path in release.iterdir()} == opened


@pytest.mark.xdist_group("surface")
def test_the_routes_of_its_openapi_document_are_kept(release, server):
    released, today = json.loads((release / "openapi.json").read_bytes()), server.client.get("/openapi.json").json()
    assert breaks(describe_routes(released), describe_routes(today)) == []


def test_a_forced_run_gives_a_released_gallery_todays_statistics(release, stored):
    with Server(release, **MODERN) as server:
        assert "earlier release" in server.command("train").stderr
        assert server.command("train", "--force").returncode == 0
        assert "earlier release" not in server.command("train").stderr
        answer = server.identify(PROBE, key=KEY).json()
    assert answer["subject"] == stored.answer["subject"]
    assert answer["model"] != stored.answer["model"]


@with_either_networks
def test_the_sqlite_gallery_opens_whole(release, stored, networks):
    secret = (release / "data" / "artifact.secret").read_bytes()
    if stored.networks == "modern" and not networks:
        assert "dlrr-face networks fetch" in Server(release).command("identify", PROBE).stderr
    else:
        with Server(release, **KEEP_AUDIT, **networks) as server:
            check_gallery(server, stored)
    assert (release / "data" / "artifact.secret").read_bytes() == secret


def test_the_postgres_gallery_opens_whole(release, postgres_url, tmp_path):
    dump = gzip.decompress((release / "postgres.sql.gz").read_bytes())
    subprocess.run(["psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", postgres_url], input=dump, check=True)
    with psycopg.connect(postgres_url) as connection:
        stored = Contents.read(connection)
    with Server(tmp_path / "empty", database_url=postgres_url, **KEEP_AUDIT, **MODERN) as server:
        check_gallery(server, stored)


@with_either_networks
def test_the_export_is_imported_whole(release, stored, networks, tmp_path):
    server = Server(tmp_path / "empty", api_key=KEY, **networks)
    imported = server.command("import", release / "export.zip")
    assert imported.returncode == 0, imported.stderr
    with server:
        check_people_and_photos(server, stored)
        # An export holds no model, so the score is that of today's training.
        assert named(server, PROBE) == stored.answer["subject"]
        assert named(server, STRANGER) is None
        check_who_may_enter(server, stored)


@pytest.mark.parametrize("release", ["ad7f3bb", "ad7f3bb-modern"], indirect=True)
def test_a_roster_knows_the_imported_photos_again(release, tmp_path):
    """Not those of the first release, whose detector cut some crops differently."""
    (folder := tmp_path / "staff" / "s2").mkdir(parents=True)
    for number in "1234":
        shutil.copy(PROBE.with_stem(number), folder)
    server = Server(tmp_path / "empty", **MODERN)
    assert server.command("import", release / "export.zip").returncode == 0
    assert "1 photo of 1 person; 3 already there" in server.command("enroll", folder.parent, "--no-train").stdout


@pytest.mark.parametrize("artifact", ["library.joblib", "models/model.joblib"])
def test_the_library_loads_the_artifact_and_saves_it_again(release, stored, artifact, tmp_path):
    networks = NETWORKS if stored.networks == "modern" else None
    loaded = Recognizer.load(release / artifact, networks=networks)
    loaded.save(tmp_path / "again.joblib")
    for recognizer in (loaded, Recognizer.load(tmp_path / "again.joblib", networks=networks)):
        assert (recognizer.summary.subjects, recognizer.summary.photos) == (len(stored.people), stored.counted_photos)
        verdict = recognizer.identify(PROBE, top_k=len(stored.people))
        assert (verdict.match, verdict.subject) == (True, stored.answer["subject"])
        assert verdict.score == pytest.approx(stored.answer["score"], abs=SCORE_TOLERANCE)
        assert {candidate.subject for candidate in verdict.candidates} == set(stored.people)
        assert not recognizer.identify(STRANGER).match


def check_gallery(server, stored):
    check_key(server, stored)
    check_audit(server, stored)
    check_people_and_photos(server, stored)
    check_stored_model(server, stored)
    check_who_may_enter(server, stored)
    check_that_it_can_grow(server, stored)
    check_erased_names(server, stored)


def check_key(server, stored):
    """The server is not told the key, so only the database can know it."""
    identity = get(server, "/whoami").json()
    assert (identity["key"], identity["role"], identity["open"]) == (stored.answer["key"], "admin", False)
    assert server.client.get("/whoami").status_code == 401
    assert server.client.get("/whoami", headers=bearer(KEY + "0")).status_code == 401
    assert {key["id"]: key_entry(key) for key in get(server, "/keys").json()["items"]} == stored.keys


def check_audit(server, stored):
    oldest_first = [audit_entry(entry) for entry in reversed(get(server, "/audit", limit=1000).json()["items"])]
    assert oldest_first[: len(stored.audit)] == stored.audit
    for name in stored.people:
        found = {entry["id"] for entry in get(server, "/audit", subject=name, limit=1000).json()["items"]}
        assert found == {entry["id"] for entry in stored.audit if entry["subject"] == name}


def check_people_and_photos(server, stored):
    people = get(server, "/subjects").json()["items"]
    assert {person["subject"]: person_entry(person) for person in people} == stored.people
    photos = {
        image["id"]: photo_entry(image, name, get(server, f"/images/{image['id']}").content)
        for name in stored.people
        for image in get(server, f"/subjects/{quote(name, safe='')}").json()["images"]
    }
    for photo, entry in stored.photos.items():
        # The first release looked for no weakness, so one may be found now.
        assert photos.pop(photo) == entry | {"weakness": entry["weakness"] or ANY}
    assert photos == {}

    groups = {group["name"]: group["members"] for group in get(server, "/groups").json()["items"]}
    assert groups == Counter(group for person in stored.people.values() for group in person["groups"])
    for name, person in stored.people.items():
        for text in filter(None, (person["display_name"], *person["metadata"].values())):
            assert [found["subject"] for found in get(server, "/subjects", search=text).json()["items"]] == [name]

    held = {photo for photo, entry in stored.photos.items() if entry["state"] == "held"}
    findings = get(server, "/review").json()["items"]
    assert {photo for finding in findings if finding["held"] for photo in finding["images"]} == held


def check_who_may_enter(server, stored):
    for name in stored.expired:
        answer = server.identify(FACE_SETS / "orl" / name / "1.pgm", key=KEY).raise_for_status().json()
        assert (answer["match"], answer["barred"]["subject"], answer["barred"]["reason"]) == (False, name, "expired")
    for group in stored.people[stored.answer["subject"]]["groups"]:
        assert named(server, PROBE, group=group) == stored.answer["subject"]
    assert named(server, PROBE, group="another group") is None


def check_erased_names(server, stored):
    """Only a salted digest of each is stored, which enrolling the name again must still find."""
    for name, erased_at in stored.erased.items():
        reply = server.enroll(name, FACE_SETS / "orl" / "s7" / "1.pgm", key=KEY).raise_for_status().json()
        assert reply["created"]
        assert abs(utc(reply["erased_at"]) - erased_at) < timedelta(seconds=1)


def check_stored_model(server, stored):
    """Training gives a model a new id, so the old id shows that the signed artifact was loaded."""
    # It trains only if the model does not cover the gallery, as it would not after a change of networks.
    model = server.train(KEY).json()
    assert (model["model"], model["stale"], model["problem"]) == (stored.answer["model"], False, None)
    assert (model["subjects"], model["images"]) == (len(stored.people), stored.counted_photos)

    answer = server.identify(PROBE, key=KEY).raise_for_status().json()
    assert (answer["match"], answer["subject"], answer["model"]) == (True, stored.answer["subject"], model["model"])
    assert answer["score"] == pytest.approx(stored.answer["score"], abs=SCORE_TOLERANCE)
    assert named(server, STRANGER) is None


def check_that_it_can_grow(server, stored):
    """New rows fit beside the old ones, and the stored views still train, on the gallery's own networks."""
    before = get(server, "/model").json()
    server.enroll("newcomer", *(STRANGER.with_stem(number) for number in "234"), key=KEY).raise_for_status()
    after = server.train(KEY).json()
    assert after["model"] != before["model"]
    assert (after["subjects"], after["images"]) == (len(stored.people) + 1, stored.counted_photos + 3)
    assert after["networks"] == stored.networks
    assert (named(server, PROBE), named(server, STRANGER)) == (stored.answer["subject"], "newcomer")


def get(server, path, **query):
    return server.client.get(path, params=query, headers=bearer(KEY)).raise_for_status()


def named(server, picture, **options):
    answer = server.identify(picture, key=KEY, **options).raise_for_status().json()
    assert answer["match"] == (answer["subject"] is not None)
    return answer["subject"]
