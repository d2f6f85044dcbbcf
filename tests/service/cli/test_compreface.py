"""`dlrr-face import-compreface`, against a stand-in for CompreFace's three routes. CompreFace itself is not run."""

import json
import uuid
from urllib.parse import parse_qs, urlsplit

import pytest

from dlrr_face_service.cli.compreface_copy import JOURNAL_FILE
from dlrr_face_service.service import Service
from tests.service.cast import ADA, BOB, HOUSEHOLD, VISITOR, blank
from tests.service.cli.web import web_server
from tests.service.databases import on_sqlite, settings  # noqa: F401
from tests.service.steps import BY

pytestmark = [on_sqlite, pytest.mark.usefixtures("settings")]

KEY = "00000000-0000-0000-0000-000000000002"
PEOPLE = [(name, path.read_bytes()) for name in ("ada", "bob") for path in HOUSEHOLD[name][:2]]


class StandIn:
    """A photo is a subject and its bytes, or the status to answer in their place. Pages hold three at most."""

    def __init__(self, photos, *other_subjects):
        self.photos = {str(uuid.UUID(int=number)): photo for number, photo in enumerate(photos)}
        self.subjects = sorted({*other_subjects, *(subject for subject, _ in photos)})

    def __call__(self, request):
        url = urlsplit(request.path)
        match url.path.removeprefix("/api/v1/recognition/").split("/"):
            case _ if request.headers["x-api-key"] != KEY:
                request.reply(b'{"message": "No such service", "code": 10}', 404)
            case ["subjects"]:
                request.reply(json.dumps({"subjects": self.subjects}).encode())
            case ["faces"]:
                request.reply(json.dumps(self.page(int(parse_qs(url.query)["page"][0]))).encode())
            case ["faces", image_id, "img"]:
                picture = self.photos[image_id][1]
                request.reply(status=picture) if isinstance(picture, int) else request.reply(picture)

    def page(self, number):
        faces = [{"image_id": image_id, "subject": subject} for image_id, (subject, _) in self.photos.items()]
        counts = {"page_size": 3, "total_pages": -(-len(faces) // 3), "total_elements": len(faces)}
        return {"faces": faces[3 * number : 3 * number + 3], "page_number": number, **counts}


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


def gallery_of(settings):  # noqa: F811
    with Service(settings) as service:
        return {subject.name: subject.photos for subject in service.gallery.subjects().items}


def test_a_collection_is_copied_and_each_refusal_is_listed(run, settings):  # noqa: F811
    visitor = VISITOR[0].read_bytes()
    refused = [
        ("bob", blank(), "give --no-detect"),
        ("bob", b"", "kept no picture"),
        ("bob", 500, "answered 500"),
        ("Dee", visitor, "'Dee' and 'dee' would be one name"),
        ("dee", visitor, "'Dee' and 'dee' would be one name"),
        ("eve\x1b[2J", visitor, "control character"),
    ]
    with web_server(StandIn([*PEOPLE, PEOPLE[0], *(each[:2] for each in refused)], "Zoë / new", "..")) as source:
        status, out, errors = run("import-compreface", source.url, "--key", KEY)
    assert (status, out.splitlines()[0]) == (0, "Copied 4 photos; 1 already there, 6 refused.")
    *photos, name = [line for line in errors.splitlines() if line.startswith("Refused")]
    for number, (line, (_, _, reason)) in enumerate(zip(photos, refused, strict=True), 5):
        assert (str(uuid.UUID(int=number)) in line, reason in line) == (True, True)
    assert (name.startswith("Refused the name ..:"), "\x1b" in errors) == (True, False)
    assert gallery_of(settings) == {"ada": 2, "bob": 2, "Zoë / new": 0}
    assert [json.loads(line)["subject"] for line in run("identify", "--json", ADA, BOB)[1].splitlines()] == [
        "ada",
        "bob",
    ]


def test_a_second_run_goes_on_where_the_first_stopped_and_brings_back_no_erased_photo(run, settings, monkeypatch):  # noqa: F811
    monkeypatch.setenv("COMPREFACE_API_KEY", KEY)
    monkeypatch.setenv("DLRR_AUTO_TRAIN", "false")
    with web_server(StandIn([*PEOPLE[:3], ("bob", 502)])) as source:
        status, _, errors = run("import-compreface", source.url)
        assert (status, "Stopped after 3 of 4 photos" in errors) == (1, True)

        journal = settings.data_dir / JOURNAL_FILE
        journal.write_text(journal.read_text()[:-5])  # as a power cut may leave it
        source.answer, source.asked = StandIn(PEOPLE), []
        assert run("import-compreface", f"{source.url}/api/v1/recognition/")[1].startswith("Copied 1 photo; 3 already")
        assert sum(path.endswith("/img") for path in source.asked) == 2
        assert gallery_of(settings) == {"ada": 2, "bob": 2}

        with Service(settings) as service:
            service.gallery.erase_subject("ada", by=BY)
        _, out, errors = run("import-compreface", source.url)
    assert (out, errors.count("no longer here")) == ("Copied 0 photos; 2 already there, 2 refused.\n", 2)
    assert gallery_of(settings) == {"bob": 2}


class Changing(StandIn):
    def page(self, number):
        return super().page(0)


@pytest.mark.parametrize(
    ("answer", "key", "cause"),
    [
        (StandIn(PEOPLE), "another", "the key is that of a recognition service"),
        (StandIn(PEOPLE), "two\nlines", "one line of ASCII"),
        (Changing(PEOPLE), KEY, "counts 4 photos and listed 3"),
        (lambda request: request.reply(b"<html>"), KEY, "does not answer as CompreFace"),
        (lambda request: request.reply(status=301, location="/elsewhere"), KEY, "The key is not sent on"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_source_that_cannot_be_listed_is_one_line_and_makes_no_gallery(run, tmp_path, answer, key, cause):
    with web_server(answer) as source:
        status, _, errors = run("import-compreface", source.url, "--key", key)
    assert (status, errors.count("\n"), cause in errors) == (1, 1, True)
    assert ("/elsewhere" in source.asked, list(tmp_path.iterdir())) == (False, [])


def test_a_collection_without_pictures_is_a_failure(run):
    with web_server(StandIn([("ada", b"")])) as source:
        status, _, errors = run("import-compreface", source.url, "--key", KEY)
    assert (status, "No photo could be copied" in errors) == (1, True)
