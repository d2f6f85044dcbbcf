"""The Try view."""

import io

import numpy as np
import pillow_heif
import pytest
from PIL import ExifTags, Image
from playwright.sync_api import expect

from dlrr_face.vision.drawn_coverings import draw_covering
from dlrr_face.vision.reader import FaceReader
from tests.service.cast import ADA, BOB, STRANGER, blank, encoded, portrait, side_by_side
from tests.service.console.steps import (
    choose,
    drop,
    expect_pictures,
    go_to,
    items,
    photo_file,
    press,
    together,
    try_photo,
    verdict,
)

pytestmark = together


@pytest.fixture(autouse=True)
def _open(page, site):
    page.goto(site.url)
    expect(page.get_by_text("Ready for a photo")).to_be_visible()


def test_a_dropped_photo_gets_a_verdict_candidates_and_an_explanation(page):
    drop(page.get_by_text("Drop a photo here"), photo_file(ADA))
    expect(verdict(page)).to_contain_text("This is ada")
    expect(verdict(page)).to_contain_text("Face uncovered")
    expect(items(page, "Candidates")).to_have_count(3)
    expect(items(page, "Candidates").first).to_contain_text("ada")
    expect_pictures(items(page, "Candidates").locator("img"), 3)
    expect(verdict(page)).to_contain_text("At most about one stranger in 1,000")
    expect(verdict(page).get_by_role("button")).to_have_count(0)
    expect(page.locator("figcaption strong")).to_have_text(["Aligned", "Corrected", "Error"])
    expect_pictures(page.locator("figure img"), 3)


def test_every_face_is_labelled_and_a_covering_is_named(page):
    try_photo(page, side_by_side(portrait(STRANGER, 380), portrait(ADA, 300), portrait(BOB, 220)))
    expect(verdict(page)).to_contain_text("A stranger")
    expect(page.locator(".box")).to_have_text(["Stranger", "ada", "bob"])
    expect(items(page, "Also in the photo")).to_have_text(["ada", "bob"])

    (face,) = FaceReader().read(encoded(portrait(ADA)))
    try_photo(page, encoded(draw_covering(portrait(ADA), face.landmarks, "lower", np.random.default_rng(0))))
    expect(verdict(page)).to_contain_text("Mouth and nose covered")


def saved_sideways(upright, kind):
    """As a phone that is held upright saves it."""
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    sideways = upright.transpose(Image.Transpose.ROTATE_90)
    if kind != "HEIF":
        return encoded(sideways, kind, exif=exif)
    pillow_heif.encode("RGB", sideways.size, sideways.tobytes(), file := io.BytesIO(), exif=exif.tobytes())
    return file.getvalue()


def test_the_box_lies_on_the_face_however_the_photo_was_saved(page):
    upright = Image.new("RGB", (1400, 500), (60, 60, 60))
    upright.paste(portrait(ADA, 400), (950, 20))
    for kind in ("JPEG", "PNG", "WEBP", "TIFF", "HEIF"):
        box = try_photo(page, saved_sideways(upright, kind))["box"]
        expect(page.locator(".box")).to_have_text("ada")
        expect_pictures(page.locator(".photo img"), 1)
        face = upright.crop((box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"]))
        framed = Image.open(io.BytesIO(page.screenshot(clip=page.locator(".box").bounding_box())))
        # Without the rim, where the box's own line is.
        wanted, shown = (np.asarray(each.convert("L").resize((24, 24)))[3:-3, 3:-3].ravel() for each in (face, framed))
        assert np.corrcoef(wanted, shown)[0, 1] > 0.9, kind


def test_a_photo_that_cannot_be_judged_says_why_and_leaves_no_old_verdict(page):
    try_photo(page, ADA)
    try_photo(page, blank())
    expect(verdict(page)).to_contain_text("No face was found")
    expect(page.locator(".box, figure")).to_have_count(0)
    for content, code in [(b"a letter, not a photo", "not_an_image"), (b"", "empty_image")]:
        reply = try_photo(page, content)
        assert reply["code"] == code
        expect(verdict(page)).to_contain_text(reply["detail"])
        expect(page.locator(".photo")).to_have_count(0)


def test_a_lost_connection_is_reported_and_the_photo_can_be_sent_again(page):
    page.context.set_offline(True)
    choose(page, photo_file(ADA))
    expect(page.get_by_role("alert")).to_contain_text("The service does not answer.")
    page.context.set_offline(False)
    press(page, "Try again")
    expect(verdict(page)).to_contain_text("This is ada")


def test_the_webcam_needs_permission_and_stops_when_the_view_is_left(page):
    page.context.grant_permissions([])
    press(page, "Use the webcam")
    expect(page.get_by_role("alert")).to_contain_text("may not use the camera")

    page.context.grant_permissions(["camera"])
    press(page, "Use the webcam")
    press(page, "Take photo")
    expect(verdict(page)).to_contain_text("This is ada")
    expect(verdict(page)).to_contain_text("5 of 5 frames used")
    stream = page.locator("video").evaluate_handle("(video) => video.srcObject")
    assert stream.evaluate("(stream) => stream.active")
    go_to(page, "Model")
    expect(page.get_by_role("heading", name="Model")).to_be_visible()
    assert not stream.evaluate("(stream) => stream.active")
