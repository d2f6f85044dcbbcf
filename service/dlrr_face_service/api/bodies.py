"""Read a request's body into memory, refusing it at the first byte over a limit. Nothing is spooled to disk."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import ClientDisconnect, Request

from dlrr_face.vision.pixels.decode import MAX_BYTES
from dlrr_face_service.api.problems import Problem, quoted

MAX_PICTURES = 32
MAX_PARTS = 64
MAX_TEXT_BYTES = 16_384
MAX_REQUEST_BYTES = 128 * 2**20
# Room for the fields and headers around the pictures, and the whole limit where a route takes none.
ENVELOPE_BYTES = 65_536


@dataclass(frozen=True)
class Part:
    name: str
    content: bytes
    is_file: bool


@dataclass(frozen=True)
class Body:
    """The parts of a multipart body, or the whole of any other."""

    parts: list[Part] = field(default_factory=list)
    whole: bytes = b""


def body_limit(pictures: int) -> int:
    """The largest body for so many pictures, with room for base64 and its line breaks."""
    return min(MAX_REQUEST_BYTES, ENVELOPE_BYTES + pictures * MAX_BYTES * 7 // 5)


def too_many_pictures() -> Problem:
    return Problem(413, "too_many_images", f"A request takes at most {MAX_PICTURES} pictures. Send them in batches.")


async def read_body(
    request: Request, *, picture_fields: Collection[str], limit: int, timeout: float, charge: Callable[[int], None]
) -> Body:
    """Read the body as it streams in, telling `charge` of each piece's size."""
    if int(request.headers.get("content-length", 0)) > limit:
        raise _too_large(limit)
    media_type, parameters = parse_options_header(request.headers.get("content-type"))
    if media_type != b"multipart/form-data":
        pieces: list[bytes] = []
        await _stream(request, pieces.append, limit, timeout, charge)
        return Body(whole=b"".join(pieces))
    if not parameters.get(b"boundary"):
        raise _malformed("Content-Type names no boundary. Leave that header to your HTTP client")
    try:
        splitter = _PartSplitter(parameters[b"boundary"], picture_fields)
        received = await _stream(request, splitter.parser.write, limit, timeout, charge)
    except FormParserError as error:
        raise _malformed("its boundaries or part headers are wrong. Let your HTTP client build the form") from error
    if received and not splitter.ended:
        raise _malformed("it ends before its closing boundary. Send it again, whole")
    return Body(parts=splitter.parts)


async def _stream(
    request: Request, write: Callable[[bytes], object], limit: int, timeout: float, charge: Callable[[int], None]
) -> int:
    received = 0
    try:
        async with asyncio.timeout(timeout):
            async for piece in request.stream():
                received += len(piece)
                if received > limit:
                    raise _too_large(limit)
                charge(len(piece))
                write(piece)
    except TimeoutError:
        detail = f"The upload did not arrive within {timeout:g} seconds. Send a smaller picture, or try again."
        raise Problem(408, "upload_timeout", detail) from None
    except ClientDisconnect:
        raise Problem(400, "upload_abandoned", "The connection closed in the middle of the upload.") from None
    return received


class _PartSplitter:
    """Collects the parts that python-multipart finds, and holds each to its own limit."""

    def __init__(self, boundary: bytes, picture_fields: Collection[str]) -> None:
        self.parts: list[Part] = []
        self.ended = False
        self._picture_fields = picture_fields
        self._header_name = bytearray()
        self._header_value = bytearray()
        self._begin_part()
        self.parser = MultipartParser(
            boundary,
            {
                "on_part_begin": self._begin_part,
                "on_header_field": lambda data, start, end: self._header_name.extend(data[start:end]),
                "on_header_value": lambda data, start, end: self._header_value.extend(data[start:end]),
                "on_header_end": self._end_header,
                "on_headers_finished": self._check_part,
                "on_part_data": self._add_data,
                "on_part_end": self._end_part,
                "on_end": self._end,
            },
        )

    def _begin_part(self) -> None:
        self._name = ""
        self._is_file = False
        self._pieces: list[bytes] = []
        self._size = 0

    def _end_header(self) -> None:
        if self._header_name.lower() == b"content-disposition":
            _, parameters = parse_options_header(bytes(self._header_value))
            self._name = parameters.get(b"name", b"").decode(errors="replace")
            self._is_file = b"filename" in parameters
        self._header_name.clear()
        self._header_value.clear()

    def _check_part(self) -> None:
        if len(self.parts) >= MAX_PARTS:
            raise Problem(413, "request_too_large", f"A form has at most {MAX_PARTS} parts. Send fewer.")
        if self._name in self._picture_fields:
            if sum(part.name in self._picture_fields for part in self.parts) >= MAX_PICTURES:
                raise too_many_pictures()
        elif self._is_file and self._picture_fields:
            wanted = " and ".join(map(quoted, self._picture_fields))
            detail = f"A file came in the field {quoted(self._name)}. Send the picture as {wanted} instead."
            raise Problem(422, "missing_image", detail)

    def _add_data(self, data: bytes, start: int, end: int) -> None:
        self._size += end - start
        if self._name not in self._picture_fields:
            if self._size > MAX_TEXT_BYTES:
                detail = f"The field {quoted(self._name)} is over {MAX_TEXT_BYTES} bytes. Is it a misnamed picture?"
                raise Problem(413, "request_too_large", detail)
        elif self._is_file and self._size > MAX_BYTES:
            detail = f"A picture is over the limit of {_megabytes(MAX_BYTES)}. Scale it down or save it as JPEG."
            raise Problem(413, "image_too_large", detail)
        self._pieces.append(data[start:end])

    def _end_part(self) -> None:
        self.parts.append(Part(self._name, b"".join(self._pieces), self._is_file))
        self._pieces = []

    def _end(self) -> None:
        self.ended = True


def _megabytes(size: int) -> str:
    return f"{size // 2**20} MiB"


def _too_large(limit: int) -> Problem:
    if limit <= ENVELOPE_BYTES:
        return Problem(413, "request_too_large", f"This route takes no picture, and at most {limit} bytes.")
    detail = (
        f"The request is too large: a picture may have {_megabytes(MAX_BYTES)}, and this request "
        f"{_megabytes(limit)}. Send smaller or fewer pictures."
    )
    return Problem(413, "request_too_large", detail)


def _malformed(why: str) -> Problem:
    return Problem(400, "malformed_body", f"The multipart body cannot be read: {why}.")
