"""The signature at an artifact's end. joblib runs code as it loads, so nothing is loaded before this check.

    joblib's bytes | "dlrr-sig" | version, 1 byte | HMAC-SHA256 of all that comes before, 32 bytes

joblib stops reading at the end of its own data, so `Recognizer.load` still opens a signed artifact.
"""

import hmac
from collections.abc import Iterable, Iterator
from typing import IO

from dlrr_face.errors import ArtifactError, NewerArtifactError

MARK = b"dlrr-sig"
VERSION = 1
DIGEST_BYTES = 32
TRAILER_BYTES = len(MARK) + 1 + DIGEST_BYTES


def signed(chunks: Iterable[bytes], secret: str) -> Iterator[bytes]:
    digest = hmac.new(secret.encode(), digestmod="sha256")
    for chunk in chunks:
        digest.update(chunk)
        yield chunk
    label = MARK + bytes([VERSION])
    digest.update(label)
    yield label + digest.digest()


def copy_verified(chunks: Iterable[bytes], secret: str, copy: IO[bytes]) -> None:
    """Write the signed bytes to a private `copy`, which nobody can alter between this check and the load."""
    digest = hmac.new(secret.encode(), digestmod="sha256")
    tail = b""
    for chunk in chunks:
        pending = tail + chunk
        body, tail = pending[:-TRAILER_BYTES], pending[-TRAILER_BYTES:]
        digest.update(body)
        copy.write(body)
    if len(tail) < TRAILER_BYTES or not tail.startswith(MARK):
        raise ArtifactError(
            "The artifact has no signature: it is cut off, or was made elsewhere "
            "(`dlrr-face train --trust FILE` takes in one that you trust)."
        )
    if tail[len(MARK)] > VERSION:
        raise NewerArtifactError("The artifact was signed by a newer release of dlrr-face.")
    digest.update(tail[:-DIGEST_BYTES])
    if not hmac.compare_digest(digest.digest(), tail[-DIGEST_BYTES:]):
        raise ArtifactError("The artifact's signature is wrong: it was altered, or signed with another secret.")
