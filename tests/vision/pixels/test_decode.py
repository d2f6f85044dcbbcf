"""Every way of saving a picture gives that picture back."""

import io
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pillow_heif
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms, TiffImagePlugin

from dlrr_face.errors import InvalidValueError
from dlrr_face.vision.pixels.decode import open_photo
from tests.vision.files import colour_png_16, difference, png_chunk, portrait, saved

LOSSY = 4
Turn = Image.Transpose
STORED_AS = {
    2: Turn.FLIP_LEFT_RIGHT,
    3: Turn.ROTATE_180,
    4: Turn.FLIP_TOP_BOTTOM,
    5: Turn.TRANSPOSE,
    6: Turn.ROTATE_90,
    7: Turn.TRANSVERSE,
    8: Turn.ROTATE_270,
}


def exif(orientation):
    tags = Image.Exif()
    tags[0x0112] = orientation
    return tags.tobytes()


@pytest.mark.parametrize("orientation", STORED_AS)
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "AVIF", "HEIF", "TIFF"])
def test_every_orientation_in_every_format_comes_out_upright(kind, orientation):
    assert difference(saved(portrait().transpose(STORED_AS[orientation]), kind, exif=exif(orientation))) < LOSSY


def test_orientation_is_found_in_unusual_places():
    sideways = portrait().transpose(STORED_AS[6])
    xmp = b'<rdf:Description tiff:Orientation="6"/>'
    png = saved(sideways, "PNG")
    assert difference(png[:-12] + png_chunk(b"eXIf", exif(6)[6:]) + png[-12:]) == 0
    assert difference(saved(sideways, "JPEG", xmp=xmp)) < LOSSY
    assert difference(saved(sideways, "TIFF", tiffinfo={700: xmp})) == 0
    assert difference(saved(sideways, "TIFF", exif=exif(6), compression="tiff_lzw")) == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize(
    "broken", [b"Exif\0\0rubbish", exif(6)[:17], exif(0), exif(9), b"Exif\0\0MM\0*\xff\xff\xff\xff"]
)
def test_broken_exif_is_ignored(kind, broken):
    assert difference(saved(portrait(), kind, exif=broken)) < LOSSY


@pytest.mark.parametrize(
    ("kind", "mode"),
    [
        *[("JPEG", mode) for mode in ("L", "CMYK")],
        *[("PNG", mode) for mode in ("1", "L", "LA", "P", "RGBA")],
        *[("TIFF", mode) for mode in ("1", "P", "CMYK", "LAB", "YCbCr", "RGBA")],
        *[("BMP", mode) for mode in ("1", "P", "RGB", "RGBA")],
        *[("PPM", mode) for mode in ("1", "L", "RGB")],
        *[(kind, mode) for kind in ("HEIF", "AVIF", "WEBP") for mode in ("L", "RGBA")],
        ("GIF", "P"),
    ],
)
def test_colour_modes(kind, mode):
    picture = portrait().convert(mode)
    options = {"compression": "tiff_lzw"} if kind == "TIFF" else {}
    assert difference(saved(picture, kind, **options), picture) < LOSSY
    assert open_photo(saved(picture, kind, **options)).at_least(0.5).size == (69, 84)


@pytest.mark.parametrize(
    ("kind", "dtype", "white"),
    [
        *[("PNG", "<u2", white) for white in (255, 1023, 4095, 16383, 65535)],
        ("TIFF", ">u2", 4095),
        ("TIFF", "<i4", 65535),
        ("TIFF", "<f4", 1),
        ("TIFF", "<f4", 255),
        ("PPM", "<u2", 65535),
        ("PPM", "<f4", 1),
    ],
)
def test_deep_grey(kind, dtype, white):
    grey = portrait().convert("L")
    assert difference(saved(Image.fromarray((np.asarray(grey) / 255 * white).astype(dtype)), kind), grey) < 1


@pytest.mark.parametrize("white", [1023, 4095, 65535])
def test_deep_colour(white):
    assert difference(colour_png_16(np.asarray(portrait()) / 255 * white)) < 1


def test_a_dark_16_bit_picture_stays_dark():
    dark = portrait().point(lambda level: level // 6)
    assert difference(colour_png_16(np.asarray(dark, np.uint16) * 257), dark) == 0


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("mode", ["RGB", "L"])
def test_deep_heif(mode, bits, monkeypatch):
    monkeypatch.setattr(pillow_heif.options, "SAVE_HDR_TO_12_BIT", bits == 12)
    picture, file = portrait().convert(mode), io.BytesIO()
    values = np.asarray(picture, np.uint16) * 257
    pillow_heif.encode(f"{mode};16", picture.size, values.tobytes(), file, quality=80)
    assert pillow_heif.open_heif(file).info["bit_depth"] == bits
    assert difference(file.getvalue(), picture) < LOSSY


def test_floats_that_are_not_numbers_are_black():
    values = np.array([[np.nan, np.inf], [-np.inf, 1]], np.float32)
    assert difference(saved(Image.fromarray(values), "TIFF"), Image.frombytes("L", (2, 2), b"\0\0\0\xff")) == 0


@pytest.mark.parametrize("kind", ["PNG", "WEBP", "TIFF", "AVIF", "HEIF", "GIF"])
def test_what_transparency_hides_is_not_seen(kind):
    alpha = Image.new("L", portrait().size, 255)
    alpha.paste(0, (0, 80, 138, 168))
    picture, seen = portrait().copy(), portrait().copy()
    picture.putalpha(alpha)
    seen.paste("white", (0, 80, 138, 168))
    assert difference(saved(picture, kind), seen) < LOSSY


def profile_with_red_and_blue_swapped():
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return srgb.replace(b"rXYZ", b"????").replace(b"bXYZ", b"rXYZ").replace(b"????", b"bXYZ")


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "TIFF", "AVIF", "HEIF"])
def test_a_colour_profile_is_applied(kind):
    swapped = Image.merge("RGB", portrait().split()[::-1])
    assert difference(saved(swapped, kind, icc_profile=profile_with_red_and_blue_swapped())) < LOSSY


def test_a_grey_profile_is_applied():
    linear_curve = b"curv" + bytes(8)
    header = struct.pack(
        ">I4xI4s4s4s12x4s28x3I48x", 156, 0x02100000, b"mntr", b"GRAY", b"XYZ ", b"acsp", 63190, 65536, 54061
    )
    profile = header + struct.pack(">I4sII", 1, b"kTRC", 144, 12) + linear_curve
    data = saved(Image.new("L", (8, 8), 55), "PNG", icc_profile=profile)
    assert difference(data, Image.new("L", (8, 8), 128)) <= 1


@pytest.mark.parametrize(
    ("mode", "profile"),
    [("RGB", b"rubbish"), ("CMYK", profile_with_red_and_blue_swapped())],
    ids=["broken", "for another mode"],
)
def test_an_unusable_profile_is_ignored(mode, profile):
    assert difference(saved(portrait().convert(mode), "JPEG", icc_profile=profile)) < LOSSY


@pytest.mark.parametrize("kind", ["MPO", "GIF", "TIFF", "PNG", "WEBP", "AVIF"])
def test_the_first_of_several_pictures_is_read(kind):
    assert difference(saved(portrait(), kind, save_all=True, append_images=[portrait().rotate(180)])) < LOSSY


def test_the_primary_picture_of_a_heif_is_read():
    pictures, file = pillow_heif.from_pillow(Image.new("RGB", (64, 64))), io.BytesIO()
    pictures.add_from_pillow(portrait())
    pictures.save(file, primary_index=1, quality=80)
    assert difference(file.getvalue()) < LOSSY


def test_a_tiff_that_starts_with_its_thumbnail_gives_the_full_picture():
    file = io.BytesIO()
    with TiffImagePlugin.AppendingTiffWriter(file) as pages:
        portrait().reduce(4).save(pages, "TIFF", tiffinfo={254: 1})
        pages.newFrame()
        portrait().save(pages, "TIFF")
        pages.newFrame()
    assert difference(file.getvalue()) == 0


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    kind=st.sampled_from(["JPEG", "PNG"]),
    size=st.tuples(st.integers(7, 300), st.integers(7, 300)),
    scales=st.lists(st.floats(0.001, 1), min_size=1, max_size=4),
)
def test_a_reduced_picture_is_never_too_small_and_under_twice_the_size(kind, size, scales):
    photo = open_photo(saved(portrait().resize(size[::-1]), kind, exif=exif(6)))
    for scale in scales:
        for side, full in zip(photo.at_least(scale).size, size, strict=True):
            assert full * scale - 1e-6 <= side <= 2 * full * max(scale, 1 / min(size)) + 1


def test_a_reduced_picture_shows_the_same_and_is_remembered():
    photo = open_photo(saved(portrait().resize((1104, 1344)).transpose(STORED_AS[8]), "JPEG", exif=exif(8)))
    assert np.abs(np.asarray(photo.at_least(1 / 8), float) - np.asarray(portrait())).mean() < LOSSY
    assert photo.at_least(1 / 8) is photo.at_least(0.12)


@pytest.mark.parametrize("scale", [0, -1, 1.5, float("nan")])
def test_a_scale_out_of_range_is_refused(scale):
    with pytest.raises(InvalidValueError, match="scale"):
        open_photo(saved(portrait(), "PNG")).at_least(scale)


def test_threads_can_share_a_photo():
    photo = open_photo(saved(portrait(), "JPEG"))
    with ThreadPoolExecutor(4) as pool:
        sizes = list(pool.map(lambda scale: photo.at_least(scale).size, [0.25, 0.5, 1] * 20))
    assert sizes == [(35, 42), (69, 84), (138, 168)] * 20


def test_pillows_settings_are_left_alone():
    script = """
import sys
from PIL import Image, ImageFile
state = lambda: (Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES, "HEIF" in Image.OPEN)
before = state()
from dlrr_face.vision.pixels.decode import open_photo
open_photo(sys.stdin.buffer.read()).at_least(1)
sys.exit(state() != before)
"""
    assert subprocess.run([sys.executable, "-c", script], input=saved(portrait(), "HEIF")).returncode == 0
