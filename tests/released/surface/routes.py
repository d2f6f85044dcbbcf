"""The routes of an OpenAPI document, by their meaning: the names of its components play no part."""

from collections import defaultdict

from tests.released.surface.comparison import part, traits
from tests.released.surface.schemas import alternatives, input_traits, reply_parts, resolved

# Two ways to say "any other refusal".
_OTHER_STATUSES = {"4XX": "other", "default": "other"}


def describe_routes(document):
    surface = {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            replies = list(_replies(operation, document))
            statuses = sorted(f"{status} {media_type}".strip() for status, media_type, _ in replies)
            surface[route] = traits(role=operation.get("x-role"), has=statuses)
            surface |= _fields(route, operation, document)
            for status, media_type, schema in replies:
                # Every route's errors have one of two shapes, so each shape stands once.
                name = part(route, f"reply {status}") if status.startswith("2") else f"error as {media_type}"
                surface |= reply_parts(name, schema, document) if schema else {}
    return surface


def _replies(operation, document):
    for status, reply in operation["responses"].items():
        for media_type, content in (resolved(reply, document).get("content") or {"": {}}).items():
            yield _OTHER_STATUSES.get(status, status), media_type, content.get("schema")


def _fields(route, operation, document):
    """A field is the same one in the query and in each kind of body. Real requests check that every place works."""
    schemas, required = defaultdict(list), set()
    for name, schema, is_required in _inputs(operation, document):
        schemas[name].append(schema)
        required |= {name} if is_required else set()
    return {part(route, name): input_traits(schemas[name], document, name in required) for name in schemas}


def _inputs(operation, document):
    for reference in operation.get("parameters", ()):
        parameter = resolved(reference, document)
        place = "field" if parameter["in"] == "query" else parameter["in"]
        yield f"{place} {parameter['name']}", parameter["schema"], parameter.get("required", False)
    for content in resolved(operation.get("requestBody", {}), document).get("content", {}).values():
        for body in alternatives(content.get("schema", {}), document):
            for name, schema in body.get("properties", {}).items():
                yield f"field {name}", schema, name in body.get("required", ())
