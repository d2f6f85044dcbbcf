"""The part of the surface that only a running service shows."""

import json
import re
from contextlib import contextmanager

from prometheus_client.parser import text_string_to_metric_families

from tests.released.surface.comparison import part, traits
from tests.released.surface.routes import describe_routes
from tests.service.cast import ADA, enroll_household
from tests.service.server import Server, bearer

KEY = "a-key-for-the-surface"

_UNLISTED_ROUTES = (
    *(f"{method} {path}" for path in ("/", "/docs", "/console/static/main.js") for method in ("GET", "HEAD")),
    "GET /openapi.json",
    "HEAD /healthz",
    "HEAD /readyz",
    "POST /console/preview",
)
_COMPREFACE = "/api/v1/"
_JSON_TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "number", float: "number"}


@contextmanager
def serving(folder):
    with Server(folder, api_key=KEY, auto_train=False) as server:
        enroll_household(server, KEY)
        server.client.headers.update(bearer(KEY))
        yield server


def describe_served(server):
    document = server.client.get("/openapi.json").raise_for_status().json()
    return {
        "routes": describe_routes(document),
        "unlisted routes": dict(_unlisted_routes(server, document)),
        "metrics": dict(_metrics(server)),
        "printed JSON": dict(_printed_json(server)),
    }


def _unlisted_routes(server, document):
    """What a request without a body gets. CompreFace's clients may end a path with a slash, unless a name ends it."""
    with_slash = [
        f"{method.upper()} {path}/"
        for path, operations in document["paths"].items()
        for method in operations
        if path.startswith(_COMPREFACE) and not path.endswith("{name}")
    ]
    for route in (*_UNLISTED_ROUTES, *with_slash):
        reply = server.client.request(*re.sub(r"{\w+}", "unknown", route).split())
        media_type = reply.headers["content-type"].partition(";")[0]
        # An unknown image and an unknown route both get 404.
        code = reply.json()["code"] if reply.is_error and reply.content else ""
        yield route, traits(is_=f"{reply.status_code} {media_type} {code}".strip())


def _metrics(server):
    # A metric shows its labels only once it has counted something.
    server.identify(ADA).raise_for_status()
    server.upload("/verify", ADA, subject="ada").raise_for_status()
    for family in text_string_to_metric_families(server.client.get("/metrics").raise_for_status().text):
        if family.name.startswith("dlrr_"):
            yield family.name, traits(is_=family.type, has=sorted({sample.name for sample in family.samples}))
            labels = [sample.labels for sample in family.samples]
            for label in sorted({label for some in labels for label in some} - {"le"}):
                # These take their values from whichever requests came before.
                by_chance = label in ("method", "route", "status", "outcome")
                values = None if by_chance else sorted({some[label] for some in labels})
                yield part(family.name, f"label {label}"), traits(has=values)


def _printed_json(server):
    for command, arguments in (("identify", [ADA]), ("keys create", ["another"]), ("keys list", [])):
        done = server.command(*command.split(), "--json", *arguments)
        assert done.returncode == 0, done.stderr
        yield from _shape(f"dlrr-face {command} --json", json.loads(done.stdout.splitlines()[0]))


def _shape(name, value):
    yield name, traits(gives=None if value is None else [_JSON_TYPES[type(value)]])
    if isinstance(value, dict):
        for member, inner in value.items():
            yield from _shape(part(name, member), inner)
    elif isinstance(value, list) and value:
        yield from _shape(part(name, "each"), value[0])
