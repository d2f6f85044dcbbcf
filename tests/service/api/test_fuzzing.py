"""Seeded, generated requests: none gets a 5xx, and every reply is as the OpenAPI document says."""

import base64
import json
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.service.api.wire import MULTIPART, PART_END, PART_HEAD
from tests.service.cast import ADA, VISITOR, encoded, enroll_household, portrait
from tests.service.server import Server

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)

KEY = "the-fuzzed-servers-own-admin-key"
JPEG = encoded(portrait(ADA, 100), "JPEG")
any_text = st.text(st.characters(), max_size=12)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | any_text,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(any_text, inner, max_size=3),
    max_leaves=4,
)
FIELDS = ["image", "subject", "top_k", "false_accept_rate", "face", "detect", "explain", "file", "limit", "name"]
ROUTES = ["/identify", "/verify", "/enroll", "/api/v1/recognition/recognize", "/api/v1/recognition/subjects"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """With a key from the start, since a generated request would make the first one and shut out all the others."""
    with Server(tmp_path_factory.mktemp("fuzzed"), auto_train=False, api_key=KEY) as server:
        server.client.headers["x-api-key"] = KEY
        enroll_household(server)
        yield server


def test_schemathesis(server):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    command += ["--checks", checks, "--phases", "examples,fuzzing", "--seed", "1", "--max-examples", "15"]
    command += ["--generation-database", "none", "--suppress-health-check", "all", "--header", f"x-api-key: {KEY}"]
    result = subprocess.run(command, cwd=server.folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert "/api/v1/recognition/faces" in server.log()


@seeded
@given(st.sampled_from(ROUTES), st.dictionaries(st.sampled_from(FIELDS) | any_text, json_values, max_size=4))
def test_any_json_beside_a_real_picture(server, route, fields):
    picture = base64.b64encode(JPEG).decode()
    body = json.dumps({"image": picture, "file": picture, "subject": "ada", **fields})
    assert server.client.post(route, content=body).status_code < 500


@seeded
@given(st.lists(st.tuples(st.integers(0, 700) | st.integers(-20, -1), st.binary(max_size=4)), min_size=1, max_size=4))
def test_a_damaged_upload(server, edits):
    body = bytearray(PART_HEAD + JPEG + PART_END)
    for place, replacement in edits:
        body[place : place + 1 or None] = replacement
    assert server.client.post("/identify", content=bytes(body), headers={"content-type": MULTIPART}).status_code < 500


@seeded
@given(
    st.sampled_from(["host", "origin", "authorization", "content-type", "x-request-id", "x-forwarded-for"]),
    st.sampled_from([b"", b"Bearer ", b"multipart/form-data; boundary=", b"["]),
    st.lists(st.integers(33, 126) | st.integers(128, 255), min_size=1, max_size=9).map(bytes),
)
def test_any_header(server, name, start, rest):
    assert server.client.post("/identify", content=PART_HEAD + PART_END, headers={name: start + rest}).status_code < 500


@settings(seeded, max_examples=25)
@given(st.text(min_size=1, max_size=12))
def test_whoever_can_be_enrolled_can_be_found_and_erased(server, name):
    enrolled = server.enroll(name, VISITOR[0])
    assert enrolled.status_code in (201, 422)
    if enrolled.status_code == 201:
        path = f"/subjects/{quote(name, safe='')}"
        assert server.client.get(path).json()["subject"] == enrolled.json()["subject"]
        erased = server.client.delete(path)
        assert (erased.status_code, erased.headers.get("content-type")) == (204, None)
