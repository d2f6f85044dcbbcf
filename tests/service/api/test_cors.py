"""Pages on other origins."""

from contextlib import ExitStack

import pytest

from dlrr_face_service.api.app import create_app
from dlrr_face_service.errors import SettingsError
from dlrr_face_service.service import Service
from dlrr_face_service.settings import Settings
from dlrr_face_service.store.records import COMMAND_LINE
from tests.service.api.wire import in_process, problem
from tests.service.server import bearer

LISTED, OTHER = "https://hr.example", "https://other.example"
ALLOWED = "access-control-allow-origin"


@pytest.fixture
def serve(tmp_path):
    def start(origins):
        settings = Settings(data_dir=tmp_path / "data", model_dir=tmp_path / "models", cors_origins=origins)
        service = stack.enter_context(Service(settings))
        return service, in_process(create_app(service))

    with ExitStack() as stack:
        yield start


def preflight(client, origin):
    asked = {"access-control-request-method": "DELETE", "access-control-request-headers": "authorization, x-api-key"}
    return client.options("/subjects/ada", headers={"origin": origin, **asked})


def test_by_default_no_page_may_call(locked):
    assert ALLOWED not in preflight(locked.client, LISTED).headers
    assert ALLOWED not in locked.client.get("/healthz", headers={"origin": LISTED}).headers


def test_a_listed_page_reads_answers_and_errors_and_still_needs_a_key(serve):
    service, client = serve(f"http://localhost:5173, {LISTED}")
    _, key = service.keys.create("page", "enroll", by=COMMAND_LINE)
    asked = preflight(client, LISTED)
    assert (asked.status_code, asked.headers[ALLOWED]) == (200, LISTED)
    assert "authorization" in asked.headers["access-control-allow-headers"]
    assert ALLOWED not in preflight(client, OTHER).headers
    cases = (("/whoami", key, 200), ("/whoami", None, 401), ("/audit", key, 403), ("/nowhere", key, 404))
    for path, token, status in cases:
        reply = client.get(path, headers={"origin": LISTED, **bearer(token)})
        assert (reply.status_code, reply.headers[ALLOWED]) == (status, LISTED)
        assert "retry-after" in reply.headers["access-control-expose-headers"]
        assert "access-control-allow-credentials" not in reply.headers
        assert ALLOWED not in client.get(path, headers={"origin": OTHER, **bearer(token)}).headers


@pytest.mark.parametrize("written", [LISTED, "HTTPS://HR.example/", "https://hr.example:443", f"*,{LISTED}"])
def test_without_keys_only_a_named_page_is_let_in(serve, written):
    _, client = serve(written)
    assert client.get("/whoami", headers={"origin": LISTED}).json()["open"]
    for origin in (OTHER, "http://hr.example", "https://hr.example:8443", f"{LISTED}.other.example", "null"):
        problem(client.post("/train", headers={"origin": origin}), 403, "foreign_origin")
    problem(client.get("/whoami", headers={"origin": LISTED, "host": "hr.example"}), 403, "foreign_host")


def test_a_star_lets_in_every_page_that_has_a_key(serve):
    service, client = serve("*")
    _, key = service.keys.create("page", "identify", by=COMMAND_LINE)
    reply = client.get("/whoami", headers={"origin": OTHER, **bearer(key)})
    assert (reply.status_code, reply.headers[ALLOWED]) == (200, "*")


@pytest.mark.parametrize("written", ["hr.example", "null", "https://*.example", "https://hr.example/door"])
def test_what_could_never_match_stops_the_start(serve, written):
    with pytest.raises(SettingsError, match="DLRR_CORS_ORIGINS"):
        serve(written)
