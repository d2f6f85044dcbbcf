"""A route's input is one pydantic model, filled alike from the path, the query and a multipart or JSON body."""

import binascii
import difflib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Self, get_origin
from urllib.parse import parse_qsl

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from dlrr_face_service.api.bodies import MAX_PARTS, MAX_PICTURES, Body, Part, too_many_pictures
from dlrr_face_service.api.problems import Problem, quoted

# Parsed, a JSON body of nothing but "[{},{},…" would take thirty times its size.
MAX_JSON_PUNCTUATION = 500
LONGEST_FILE_NAME = 255

_DATA_URL_HEAD = re.compile(r"\s*data:[^,]{0,200};base64,", re.IGNORECASE)
_BASE64_TEXT = re.compile(rb"(data:[^,]{0,200},)?[\w+/=\r\n-]+")
_URL_SAFE_TO_STANDARD = bytes.maketrans(b"-_", b"+/")


def _picture_bytes(value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    if not isinstance(value, str):
        raise ValueError("send a file, base64 text or a data URL")
    head = _DATA_URL_HEAD.match(value)
    try:
        text = value[head.end() if head else 0 :].encode("ascii").translate(_URL_SAFE_TO_STANDARD, b" \t\r\n=")
        return binascii.a2b_base64(text + b"=" * (-len(text) % 4), strict_mode=True)
    except ValueError:
        raise ValueError(
            "send the picture itself, as base64, as a data URL or as a multipart file (curl -F); "
            "paths and links are not followed"
        ) from None


Picture = Annotated[bytes, BeforeValidator(_picture_bytes)]


class Form(BaseModel):
    """The base of every route's input. Fields of type `Picture` or `list[Picture]` are uploads."""

    model_config = ConfigDict(allow_inf_nan=False, frozen=True, defer_build=True, use_attribute_docstrings=True)
    synonyms: ClassVar[Mapping[str, str]] = {}

    @classmethod
    @cache
    def picture_fields(cls) -> Mapping[str, int]:
        """How many pictures each upload field takes."""
        counts: dict[Any, int] = {bytes: 1, list[Picture]: MAX_PICTURES}
        return {
            name: counts[field.annotation] for name, field in cls.model_fields.items() if field.annotation in counts
        }

    @classmethod
    def gather(cls, path: Mapping[str, str], query: bytes, body: Body) -> Self:
        given: dict[str, list[object]] = {}
        for sent_as, value in (*_url_encoded(query), *cls._body_fields(body)):
            name = cls.synonyms.get(sent_as, sent_as)
            if isinstance(value, list) and cls._is_list(name):
                given.setdefault(name, []).extend(value)
            elif value is not None:
                given.setdefault(name, []).append(value)
        unknown = [name for name in given if name not in cls.model_fields]
        cls._refuse_misspellings(unknown)
        values = {name: cls._merge(name, values) for name, values in given.items() if name not in unknown}
        # An HTML form sends its blank options as empty text.
        values = {name: value for name, value in values.items() if value != "" or cls.model_fields[name].is_required()}
        try:
            return cls.model_validate({**values, **path})
        except ValidationError as error:
            raise cls._explain(error.errors(include_input=False)[0], unknown) from None

    @classmethod
    def _is_list(cls, name: str) -> bool:
        return name in cls.model_fields and get_origin(cls.model_fields[name].annotation) is list

    @classmethod
    def _body_fields(cls, body: Body) -> Iterable[tuple[str, object]]:
        if not body.whole:
            pictures = cls.picture_fields()
            return [(part.name, _upload(part) if part.name in pictures else _text(part)) for part in body.parts]
        # Judged by content, since `curl -d` calls everything a form.
        start = body.whole[:64].decode(json.detect_encoding(body.whole), errors="ignore").lstrip()
        if start.startswith(("{", "[")):
            return _json_object(body.whole).items()
        if re.match(r"\w+=", start, re.ASCII):
            return _url_encoded(body.whole)
        example = "".join(f" -F {name}=@face.jpg" for name in cls.picture_fields())
        detail = "Send the body as a JSON object or as multipart/form-data" + (f": curl{example}" if example else ".")
        raise Problem(415, "unsupported_body", detail)

    @classmethod
    def _refuse_misspellings(cls, unknown: Iterable[str]) -> None:
        """Other unknown fields are ignored, but a misspelt `false_accept_rate` must not quietly loosen a door."""
        for name in unknown:
            for meant in difflib.get_close_matches(name[:64].lower(), cls.model_fields, n=1, cutoff=0.85):
                raise Problem(422, "invalid_value", f"There is no field {quoted(name)}. Call it {quoted(meant)}.")

    @classmethod
    def _merge(cls, name: str, values: list[object]) -> object:
        if cls._is_list(name):
            if len(values) > MAX_PICTURES:
                raise too_many_pictures()
            return values
        if any(value != values[0] for value in values[1:]):
            raise Problem(422, "invalid_value", f"{quoted(name)} came {len(values)} times. Send exactly one.")
        return values[0]

    @classmethod
    def _explain(cls, error: ErrorDetails, unknown: list[str]) -> Problem:
        name = str(error["loc"][0]) if error["loc"] else "body"
        if error["type"] != "missing":
            why = error["msg"].removeprefix("Value error, ").rstrip(".")
            return Problem(422, "invalid_value", f"{quoted(name)} cannot be used: {why[:1].lower()}{why[1:]}.")
        instead = f" The request has {', '.join(map(quoted, unknown[:5]))} instead." if unknown else ""
        if name in cls.picture_fields():
            detail = f"The picture is missing. Send it as {quoted(name)}: curl -F {name}=@face.jpg.{instead}"
            return Problem(422, "missing_image", detail)
        return Problem(422, "missing_field", f"The field {quoted(name)} is missing. Add it.{instead}")


def _upload(part: Part) -> bytes | str:
    """A picture's bytes, or its base64 text."""
    if part.is_file or not part.content:
        return part.content
    if len(part.content) <= LONGEST_FILE_NAME and (text := part.content.decode(errors="replace")).isprintable():
        detail = (
            f"{quoted(part.name)} holds the text {quoted(text)}, not a file. "
            f"With curl, put @ before the file's name: -F {part.name}=@face.jpg"
        )
        raise Problem(422, "missing_image", detail)
    return part.content.decode("latin-1") if _BASE64_TEXT.fullmatch(part.content) else part.content


def _text(part: Part) -> str:
    try:
        return part.content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise Problem(422, "invalid_value", f"{quoted(part.name)} is not UTF-8. Send text in that encoding.") from None


def _url_encoded(data: bytes) -> Iterator[tuple[str, str]]:
    try:
        fields = parse_qsl(data.decode(), keep_blank_values=True, errors="strict", max_num_fields=MAX_PARTS)
    except ValueError:
        detail = f"The query or form cannot be read. Send at most {MAX_PARTS} fields, percent-encoded as UTF-8."
        raise Problem(422, "invalid_value", detail) from None
    return iter(fields)


def _json_object(data: bytes) -> dict[str, object]:
    if sum(map(data.count, (b",", b"[", b"{"))) > MAX_JSON_PUNCTUATION:
        raise Problem(413, "request_too_large", "The JSON body has too many values. Send a picture as base64 text.")
    try:
        fields = json.loads(data)
    except UnicodeDecodeError:
        raise Problem(400, "malformed_body", "The JSON body is not UTF-8. Send it in that encoding.") from None
    except ValueError as error:
        where = f" at character {error.pos}" if isinstance(error, json.JSONDecodeError) else ""
        raise Problem(400, "malformed_body", f"The body is not valid JSON{where}. Check its quoting.") from None
    if not isinstance(fields, dict):
        raise Problem(400, "malformed_body", "The JSON body must be an object, with a member for each field.")
    return fields
