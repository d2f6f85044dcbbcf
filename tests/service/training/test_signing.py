import hmac
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlrr_face.errors import ArtifactError
from dlrr_face_service.training.signing import copy_verified, signed

SIGNED = b"".join(signed([b"a ", b"model"], "secret"))


def verified(data, secret="secret", size=7):
    copy_verified((data[at : at + size] for at in range(0, len(data), size)), secret, copy := io.BytesIO())
    return copy.getvalue()


def test_the_format_is_the_documented_one():
    assert b"a modeldlrr-sig\x01" + hmac.digest(b"secret", b"a modeldlrr-sig\x01", "sha256") == SIGNED


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.binary(max_size=80), max_size=4), st.integers(1, 200))
def test_signed_bytes_come_back_however_they_are_cut(chunks, size):
    assert verified(b"".join(signed(chunks, "secret")), size=size) == b"".join(chunks)


def test_every_altered_byte_and_every_cut_is_refused():
    for at in range(len(SIGNED)):
        for damaged in (SIGNED[:at], SIGNED[at + 1 :], SIGNED[:at] + bytes([SIGNED[at] ^ 1]) + SIGNED[at + 1 :]):
            with pytest.raises(ArtifactError):
                verified(damaged)


def test_another_secret_is_refused():
    with pytest.raises(ArtifactError, match="another secret"):
        verified(SIGNED, "guess")
