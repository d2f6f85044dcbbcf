"""Files that are damaged, too large or not pictures, and those that only seem so."""

import contextlib
import random
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from benchmarks.bomb import declaring, small_files
from dlrr_face.errors import (
    DamagedImageError,
    EmptyImageError,
    ImageError,
    ImageTooLargeError,
    NoFaceError,
    NotAnImageError,
)
from dlrr_face.vision.pixels.decode import MAX_BYTES, open_photo
from dlrr_face.vision.pixels.formats import MAX_STRAY_BYTES
from tests.vision.files import difference, portrait, saved

FILES = {kind: saved(portrait(), kind) for kind in ("JPEG", "PNG", "WEBP", "AVIF", "HEIF", "GIF", "BMP", "TIFF", "PPM")}
FILES["progressive"] = saved(portrait(), "JPEG", progressive=True)
FILES["restarts"] = saved(portrait(), "JPEG", restart_marker_rows=1, optimize=True)
SMALL_FILES = small_files()


def decoded(data):
    return open_photo(data).at_least(1)


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("tail", [b"\r\n", bytes(5000), random.Random(0).randbytes(300_000)], ids=len)
def test_extra_bytes_at_the_end_change_nothing(kind, tail):
    assert difference(FILES[kind] + tail, decoded(FILES[kind])) == 0


@pytest.mark.parametrize("kind", [kind for kind in FILES if kind != "PPM"])
@pytest.mark.parametrize(
    "stray", [b"\0", b"\xff", b"\n", b"\r\n", b"\xef\xbb\xbf\r\n", bytes(MAX_STRAY_BYTES)], ids=repr
)
def test_stray_bytes_at_the_start_change_nothing(kind, stray):
    assert difference(stray + FILES[kind], decoded(FILES[kind])) == 0


def test_a_picture_further_in_is_not_looked_for():
    for data in (bytes(MAX_STRAY_BYTES + 1) + FILES["JPEG"], b"see P1 2 of the manual"):
        with pytest.raises(NotAnImageError):
            open_photo(data)


@pytest.mark.parametrize(
    ("kind", "missing"),
    [
        *[(kind, missing) for kind in ("JPEG", "progressive", "restarts") for missing in (1, 2)],
        *[("PNG", missing) for missing in (1, 4, 6, 12, 16, 20)],
        ("GIF", 1),
        ("GIF", 2),
        ("BMP", 2),
    ],
)
def test_a_lost_end_marker_changes_nothing(kind, missing):
    assert difference(FILES[kind][:-missing], decoded(FILES[kind])) == 0


@pytest.mark.parametrize("kind", ["JPEG", "progressive", "restarts"])
def test_a_jpeg_may_lose_the_end_of_its_last_block(kind):
    assert difference(FILES[kind][:-6], decoded(FILES[kind])) < 0.2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("scale", [1, 1 / 8])
def test_a_cut_off_file_is_damaged(kind, scale):
    data = FILES[kind]
    for length in [24, *(len(data) * percent // 100 for percent in range(5, 96, 5))]:
        with pytest.raises(DamagedImageError, match="cut off"):
            open_photo(data[:length]).at_least(scale)


def test_a_progressive_jpeg_cut_between_scans_is_damaged():
    data = FILES["progressive"]
    with pytest.raises(DamagedImageError, match="cut off"):
        decoded(data[: data.rfind(b"\xff\xc4")])


def test_a_stopped_download_padded_with_zeros_is_damaged():
    with pytest.raises(DamagedImageError, match="cut off"):
        decoded(FILES["JPEG"][:3000] + bytes(50_000))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"%PDF-1.7\n\x80\0", "a PDF"),
        (b"face.png", "name of a file"),
        (b"P1010001.JPG", "name of a file"),
        ("BMW/Zoë 写真.heic\n".encode(), "name of a file"),
        (b"https://example.com/face.png", "web address"),
        (b"hello\nworld", "it is text"),
        (b"<!DOCTYPE html><p>Not found", "web page"),
        (b'<?xml version="1.0"?>\n<svg/>', "SVG"),
        (b"/9j/4AAQSkZJRg", "base64"),
        (b"\0\0\0\x18ftypmp42\0\0\0\0", "video"),
        (bytes(100), "not an image"),
        *[(saved(portrait(), kind), "not an image") for kind in ("EPS", "ICO", "JPEG2000", "PCX", "TGA")],
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named(data, cause):
    with pytest.raises(NotAnImageError, match=cause):
        open_photo(data)


def test_an_empty_file_is_named():
    with pytest.raises(EmptyImageError, match="empty"):
        open_photo(b"")


def test_the_byte_limit_is_exact():
    largest = FILES["JPEG"].ljust(MAX_BYTES, b"\0")
    assert open_photo(largest).size == portrait().size
    with pytest.raises(ImageTooLargeError, match="32 MiB"):
        open_photo(largest + b"\0")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SMALL_FILES)
@pytest.mark.parametrize("side", [10_489, 16_383])
def test_a_bomb_is_refused_by_its_header(kind, side):
    with pytest.raises(ImageTooLargeError, match="110 megapixels"):
        open_photo(declaring(kind, SMALL_FILES[kind], side))


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "AVIF", "HEIF", "GIF", "BMP", "TIFF", "PPM"])
def test_a_bomb_beyond_the_decoders_own_limits_gets_the_same_answer(kind):
    with pytest.raises(ImageTooLargeError, match="110 megapixels"):
        open_photo(declaring(kind, SMALL_FILES[kind], 65_000))


@pytest.mark.filterwarnings("error")
def test_a_phones_108_megapixels_are_read():
    photo = open_photo(saved(Image.new("L", (12_000, 9_000), 90), "JPEG"))
    assert photo.at_least(1 / 16).getpixel((749, 562)) == (90, 90, 90)


def test_a_small_tiff_with_huge_tiles_is_refused():
    # Pillow writes no tile sizes, so two unused tags stand in for them and are then renumbered.
    data = saved(portrait(), "TIFF", tiffinfo={50_322: 32_768, 50_323: 32_768})
    for tag in (322, 323):
        data = data.replace(struct.pack("<H", 50_000 + tag), struct.pack("<H", tag), 1)
    with pytest.raises(ImageTooLargeError):
        open_photo(data)


def test_a_jpeg_with_endless_scans_is_refused():
    data = FILES["progressive"]
    with pytest.raises(DamagedImageError, match="scans"):
        decoded(data[:-2] + data[data.rfind(b"\xff\xda") : -2] * 200 + data[-2:])


def test_a_header_of_endless_segments_is_refused():
    comment = b"\xff\xfe" + struct.pack(">H", 2)
    with pytest.raises(DamagedImageError, match="thousands of parts"):
        open_photo(FILES["JPEG"][:2] + comment * 100_000 + FILES["JPEG"][2:])


@pytest.mark.parametrize("size", [(1, 5000), (20_000, 30)])
def test_a_thin_strip_has_no_face(size):
    with pytest.raises(NoFaceError, match="strip"):
        open_photo(saved(Image.new("L", size), "PNG"))


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from(list(FILES)), st.dictionaries(st.integers(0, 700), st.integers(0, 255), min_size=1, max_size=6))
def test_any_damage_gives_a_picture_of_the_stated_size_or_an_image_error(kind, changes):
    data = bytearray(FILES[kind])
    for place, value in changes.items():
        data[place] = value
    with contextlib.suppress(ImageError):
        photo = open_photo(bytes(data))
        assert (photo.at_least(1).mode, photo.at_least(1).size) == ("RGB", photo.size)
