"""The OpenAPI description of an operation, from its form, its reply and its docstring."""

import inspect
from collections.abc import Iterable
from typing import Any

from fastapi import FastAPI
from starlette.routing import compile_path

from dlrr_face_service.api.compreface.errors import PREFIX, CompreFaceError
from dlrr_face_service.api.errors import PROBLEM_JSON, ProblemDetails
from dlrr_face_service.api.operations import Operation

Json = dict[str, Any]

DESCRIPTION = """\
Tells a door who is in front of it, even behind a mask, and says "a stranger" when it is one.

Enrol people with `POST /enroll`, then send a picture to `POST /identify`, and open only on `"match": true`.

Pictures come as multipart files, or in JSON as base64 or data URLs. Options are form fields, JSON members or query
parameters. Errors are RFC 9457 problem details with a stable `code`. Once a key exists, send one as
`Authorization: Bearer` or `x-api-key`; each route names the least role that it needs: identify, enroll or admin.
"""
_SECURITY_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "apiKey": {"type": "apiKey", "in": "header", "name": "x-api-key"},
}
_ERRORS = {
    "401": "The key is missing, wrong or revoked.",
    "403": "The key's role is too low.",
    "422": "A field or a picture cannot be used.",
    "429": "Over a rate limit. See Retry-After.",
    "503": "Overloaded, or the database or the model is not available. See Retry-After.",
    "4XX": "Another refusal; `code` and `detail` say which.",
}
_UPLOAD_ERRORS = {"413": "Over a limit of size or number.", "415": "Not a picture in a known format."}


def complete_openapi(app: FastAPI, operations: Iterable[Operation]) -> None:
    """Describe the operations when the document is first asked for, which keeps that work out of start-up."""
    generate = app.openapi

    def openapi() -> Json:
        if app.openapi_schema:
            return app.openapi_schema
        document = generate()
        components = document.setdefault("components", {})
        components["securitySchemes"] = _SECURITY_SCHEMES
        for error in (ProblemDetails, CompreFaceError):
            components["schemas"][error.__name__] = error.model_json_schema(mode="serialization")
        for operation in operations:
            _, path, in_path = compile_path(operation.path)
            _describe(operation, in_path, document["paths"][path][operation.method.lower()])
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def problem_reply(description: str) -> Json:
    return _reply(description, PROBLEM_JSON, ProblemDetails)


def _reply(description: str, media_type: str, model: type) -> Json:
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"description": description, "content": {media_type: {"schema": schema}}}


def _describe(operation: Operation, in_path: Iterable[str], entry: Json) -> None:
    summary, _, description = (inspect.getdoc(operation.handler) or "").partition("\n")
    entry["summary"] = summary.rstrip(".")
    entry["description"] = f"{description.strip()}\n\nRole: `{operation.role}`.".lstrip()
    entry["x-role"] = operation.role.value
    entry["security"] = [{name: []} for name in _SECURITY_SCHEMES]

    schema = operation.form.model_json_schema()
    fields = {name: _without_null(field) for name, field in schema["properties"].items()}
    required = [name for name in schema.get("required", []) if name not in in_path]
    entry["parameters"] = [_parameter(name, "path", fields.pop(name)) for name in in_path]
    entry["parameters"] += [_parameter(name, "query", field) for name, field in fields.items() if name not in required]
    pictures = operation.form.picture_fields()
    if required:
        as_json = {name: _as_base64(field) if name in pictures else field for name, field in fields.items()}
        bodies = {"multipart/form-data": fields} if pictures else {}
        content = {
            media_type: {"schema": {"type": "object", "properties": properties, "required": required}}
            for media_type, properties in {**bodies, "application/json": as_json}.items()
        }
        entry["requestBody"] = {"required": True, "content": content}

    if operation.path.startswith(PREFIX):
        entry["responses"]["default"] = _reply("An error, in CompreFace's shape.", "application/json", CompreFaceError)
    else:
        errors = _ERRORS | (_UPLOAD_ERRORS if pictures else {})
        entry["responses"] |= {status: problem_reply(errors[status]) for status in sorted(errors)}


def _parameter(name: str, place: str, field: Json) -> Json:
    schema = {key: value for key, value in field.items() if key != "description"}
    description = field.get("description", "")
    return {"name": name, "in": place, "required": place == "path", "description": description, "schema": schema}


def _without_null(field: Json) -> Json:
    """An option that is left out is not sent as null."""
    kind: Json = next((choice for choice in field.get("anyOf", []) if choice.get("type") != "null"), {})
    return kind | {key: value for key, value in field.items() if key not in ("anyOf", "title") and value is not None}


def _as_base64(field: Json) -> Json:
    text = {"type": "string", "contentEncoding": "base64"}
    shape = {"anyOf": [text, {"type": "array", "items": text, "minItems": 1}]} if "items" in field else text
    return {**shape, "description": f"{field.get('description', '')} As base64 or a data URL.".lstrip()}
