"""Near misses, groups and liveness on Try, the Verify view, and Activity's filters."""

import csv
from datetime import date, timedelta

import pytest
from PIL import Image, ImageOps
from playwright.sync_api import expect

from tests.faces import NETWORKS, needs_networks
from tests.service.cast import BOB, HOUSEHOLD, STRANGER, VISITOR, encoded
from tests.service.console.steps import (
    MARKUP_NAME,
    choose,
    dialog,
    go_to,
    items,
    photo_file,
    press,
    together,
    try_photo,
    verdict,
)
from tests.service.server import Server

pytestmark = together


@pytest.fixture
def visitor(changing):
    changing.enroll("0042", *VISITOR[:2], display_name=MARKUP_NAME, groups="lab").raise_for_status()
    changing.train()
    return changing


def test_a_group_is_chosen_and_a_near_miss_is_added_to_a_candidate(page, visitor):
    page.goto(visitor.url)
    try_photo(page, HOUSEHOLD["ada"][6])
    page.get_by_label("Group").select_option("lab (1 person)")
    expect(verdict(page)).to_contain_text("ada is not in this group")
    expect(verdict(page).get_by_role("button")).to_have_count(0)

    try_photo(page, STRANGER)
    expect(verdict(page)).to_contain_text("Nobody in lab is close enough")
    expect(verdict(page)).to_contain_text("a match needs 3.0")
    expect(items(page, "Candidates")).to_contain_text([MARKUP_NAME])
    press(page, "Add to this person")
    expect(dialog(page)).to_contain_text("Add photos of 0042")
    with page.expect_response("**/enroll*"):
        press(page, "Enrol 1 photo")
    assert visitor.client.get("/subjects/0042").json()["image_count"] == 3


def test_someone_whose_access_has_expired_is_not_offered_as_a_stranger(page, visitor):
    visitor.client.patch("/subjects/0042", json={"valid_until": "2001-01-01T00:00:00Z"}).raise_for_status()
    page.goto(visitor.url)
    try_photo(page, VISITOR[0])
    expect(verdict(page)).to_contain_text(f"{MARKUP_NAME} may no longer enter")
    expect(verdict(page).get_by_role("button")).to_have_count(0)


def test_verify_asks_for_a_name_and_never_leaves_an_old_answer(page, site):
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(f"{site.url}/#verify")
    choose(page, photo_file(BOB))
    expect(page.get_by_text("Who should this be?")).to_be_visible()
    for name, answer in (("ada", "not close enough to ada"), ("BOB", "This is bob")):
        page.get_by_label("Name or badge id").fill(name)
        expect(verdict(page)).to_have_count(0)
        press(page, "Verify")
        expect(verdict(page)).to_contain_text(answer)
    with page.expect_response("**/verify?*scope=subject*") as alone:
        page.get_by_label("Against this person alone").check()
    assert alone.value.json()["match"]
    assert page.locator("html").evaluate("(element) => element.scrollWidth - element.clientWidth") == 0
    page.get_by_label("Name or badge id").fill("nobody")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("'nobody'")


def test_activity_is_filtered_and_exported(page, visitor):
    for photo in (VISITOR[0], STRANGER):
        visitor.upload("/verify", photo, subject="0042")
    time = visitor.client.get("/audit").json()["items"][0]["time"]
    page.goto(visitor.url)
    go_to(page, "Activity")
    today = date.fromisoformat(page.evaluate("(time) => new Date(time).toLocaleDateString('sv')", time))
    page.get_by_label("Only this person").fill("o'neil")
    page.get_by_label("Only this action").select_option("Verify")
    page.get_by_label("Only this outcome").select_option("No match")
    page.get_by_label("Only this key").fill("open")
    for end in ("First day", "Last day"):
        page.get_by_label(end).fill(str(today))
    expect(page.get_by_role("row")).to_have_count(2)
    with page.expect_download() as download:
        press(page, "Export CSV")
    (row,) = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert (row["outcome"], row["subject"], row["display_name"]) == ("no_match", "'0042", MARKUP_NAME)
    for end in ("First day", "Last day"):
        page.get_by_label(end).fill(str(today - timedelta(1)))
    expect(page.get_by_text("Nothing found")).to_be_visible()


@needs_networks
def test_liveness_is_shown(page, tmp_path):
    attack = ImageOps.exif_transpose(Image.open(NETWORKS / "liveness-samples" / "image_F2.jpg"))
    with Server(tmp_path, networks_dir=NETWORKS, liveness="require") as server:
        page.goto(server.url)
        try_photo(page, encoded(attack, "JPEG", quality=95))
        expect(verdict(page)).to_contain_text("This looks like a print or a screen")
        expect(verdict(page)).to_contain_text("Liveness 0.0")
        expect(page.locator(".box")).to_have_text("Not live")
