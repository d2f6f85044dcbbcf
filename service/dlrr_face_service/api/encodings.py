"""The ways in which clients write fields and files: multipart, JSON, percent-encoding, base64, or a bare file."""

import binascii
import json
import re
from collections.abc import Iterable, Mapping
from urllib.parse import parse_qsl

from dlrr_face_service.api.bodies import MAX_PARTS, Part, Upload
from dlrr_face_service.api.problems import Problem, quoted

# Parsed, a JSON body of nothing but "[{},{},…" would take thirty times its size.
MAX_JSON_PUNCTUATION = 500
LONGEST_FILE_NAME = 255

_DATA_URL_HEAD = re.compile(r"\s*data:[^,]{0,200};base64,", re.IGNORECASE)
_BASE64_TEXT = re.compile(rb"(data:[^,]{0,200},)?[\w+/=\r\n-]+")
_URL_SAFE_TO_STANDARD = bytes.maketrans(b"-_", b"+/")

Fields = Iterable[tuple[str, object]]


def body_fields(body: list[Part] | bytes, uploads: Mapping[str, Upload], list_name: str | None) -> Fields:
    """A body that is a JSON list becomes the field `list_name`, and one that is a bare file the only upload."""
    if isinstance(body, list):
        return [(part.name, _file(part, uploads) if part.name in uploads else _text(part)) for part in body]
    # Judged by content, since `curl -d` calls everything a form.
    start = body[:64].decode(json.detect_encoding(body), errors="ignore").lstrip()
    if start.startswith(("{", "[")) and b"\xff\xd8\xff" not in body[:64]:
        return _json_fields(body, list_name)
    if re.match(r"\w+=", start, re.ASCII):
        return url_fields(body)
    example = "".join(f" -F {name}=@{upload.example}" for name, upload in uploads.items())
    if len(uploads) == 1:
        [(name, upload)] = uploads.items()
        if len(body) > LONGEST_FILE_NAME and _BASE64_TEXT.fullmatch(body):
            return [(name, body.decode("latin-1"))]
        # Every file has one of these bytes, unless `curl -d @file` has dropped them or the @ was forgotten.
        if any(byte in body for byte in b"\0\r\n"):
            return [(name, body)]
        example += f", or as the bare file: curl --data-binary @{upload.example}"
    detail = "Send the body as a JSON object or as multipart/form-data" + (f": curl{example}" if example else ".")
    raise Problem(415, "unsupported_body", detail)


def url_fields(data: bytes) -> Fields:
    try:
        return parse_qsl(data.decode(), keep_blank_values=True, errors="strict", max_num_fields=MAX_PARTS)
    except ValueError:
        detail = f"The query or form cannot be read. Send at most {MAX_PARTS} fields, percent-encoded as UTF-8."
        raise Problem(422, "invalid_value", detail) from None


def listed(name: str, text: str) -> list[object]:
    if not text.lstrip().startswith("["):
        return [item for item in text.split(",") if item.strip()]
    try:
        return list(json.loads(text))
    except (ValueError, RecursionError):
        raise Problem(422, "invalid_value", f'{quoted(name)} is not a JSON list. Write it like ["a", "b"].') from None


def file_bytes(name: str, value: object, upload: Upload) -> bytes:
    """A file that came as itself, as base64 or as a data URL."""
    advice = "send a file, base64 text or a data URL"
    if isinstance(value, str):
        try:
            value = _from_base64(value)
        except ValueError:
            advice = f"send the {upload.noun} itself, as base64, as a data URL or as a multipart file (curl -F); "
            advice += "paths and links are not followed"
    if not isinstance(value, bytes):
        raise Problem(422, "invalid_value", f"{quoted(name)} cannot be used: {advice}.")
    upload.check_size(len(value))
    return value


def _from_base64(value: str) -> bytes:
    head = _DATA_URL_HEAD.match(value)
    text = value[head.end() if head else 0 :].encode("ascii").translate(_URL_SAFE_TO_STANDARD)
    if b"+" not in text:
        # A form that was not percent-encoded has had every + read as a space.
        text = text.replace(b" ", b"+")
    text = text.translate(None, b" \t\r\n=")
    return binascii.a2b_base64(text + b"=" * (-len(text) % 4), strict_mode=True)


def _file(part: Part, uploads: Mapping[str, Upload]) -> bytes | str:
    """A file's bytes, or its base64 text."""
    if part.is_file or not part.content:
        return part.content
    if len(part.content) <= LONGEST_FILE_NAME and (text := part.content.decode(errors="replace")).isprintable():
        advice = f"With curl, put @ before the file's name: -F {part.name}=@{uploads[part.name].example}"
        raise uploads[part.name].missing(f"{quoted(part.name)} holds the text {quoted(text)}, not a file. {advice}")
    return part.content.decode("latin-1") if _BASE64_TEXT.fullmatch(part.content) else part.content


def _text(part: Part) -> str:
    try:
        return part.content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise Problem(422, "invalid_value", f"{quoted(part.name)} is not UTF-8. Send text in that encoding.") from None


def _json_fields(data: bytes, list_name: str | None) -> Fields:
    if sum(map(data.count, (b"[", b"{") if list_name else (b"[", b"{", b","))) > MAX_JSON_PUNCTUATION:
        raise Problem(413, "request_too_large", "The JSON body has too many values. Send a file as base64 text.")
    try:
        value = json.loads(data)
    except UnicodeDecodeError:
        raise Problem(400, "malformed_body", "The JSON body is not UTF-8. Send it in that encoding.") from None
    except ValueError as error:
        where = f" at character {error.pos}" if isinstance(error, json.JSONDecodeError) else ""
        raise Problem(400, "malformed_body", f"The body is not valid JSON{where}. Check its quoting.") from None
    if isinstance(value, dict):
        return value.items()
    if not list_name:
        raise Problem(400, "malformed_body", "The JSON body must be an object, with a member for each field.")
    return [(list_name, value)]
