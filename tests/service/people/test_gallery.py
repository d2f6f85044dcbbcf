import io

import pytest
from PIL import Image

from dlrr_face.errors import InvalidValueError, NoFaceError
from dlrr_face_service.errors import ForbiddenError, PhotoNotFoundError, SubjectExistsError, SubjectNotFoundError
from tests.service.cast import HOUSEHOLD, STRANGER, VISITOR, blank
from tests.service.databases import on_sqlite
from tests.service.steps import ADA, BOB, BY, enroll, who


def test_a_name_is_one_person_shown_as_first_typed_and_a_photo_is_stored_once(service):
    first = enroll(service, " Zoe\u0308 O'Neil/Straße ", ADA, ADA)
    second = enroll(service, "ZOË o'neil/STRASSE", ADA, HOUSEHOLD["ada"][1])
    assert (first.subject, first.created, first.total) == ("Zoë O'Neil/Straße", True, 1)
    assert (second.subject, second.created, second.total) == ("Zoë O'Neil/Straße", False, 2)
    assert [photo.duplicate for photo in first.photos + second.photos] == [False, True, True, False]
    assert len({photo.id for photo in first.photos + second.photos}) == 2

    service.trainer.train(by=BY)
    assert who(service, ADA) == "Zoë O'Neil/Straße"
    assert service.door.verify("zoë o'neil/strasse", ADA.read_bytes(), by=BY).verdicts[0].match


@on_sqlite
def test_one_bad_picture_stores_none_and_is_named(service):
    with pytest.raises(NoFaceError, match=r"^Picture 2 of 2: "):
        service.gallery.enroll("ada", [ADA.read_bytes(), blank()], by=BY)
    with pytest.raises(InvalidValueError, match="no picture"):
        service.gallery.enroll("ada", [], by=BY)
    assert service.gallery.names() == []


def test_listing_pages_and_pictures(service):
    ids = [photo.id for photo in enroll(service, "bob", *HOUSEHOLD["bob"][:3]).photos]
    gallery = service.gallery
    gallery.add_subject("Ada", by=BY)
    with pytest.raises(SubjectExistsError):
        gallery.add_subject("ada", by=BY)

    listed = [(each.name, each.photos, each.portrait) for each in gallery.subjects().items]
    assert listed == [("Ada", 0, None), ("bob", 3, ids[0])]
    page = gallery.photos(subject="BOB", offset=1, limit=1)
    assert ([photo.id for photo in page.items], page.total) == (ids[1:2], 3)
    assert Image.open(io.BytesIO(gallery.crop(ids[0]))).format == "PNG"
    thumbnail = Image.open(io.BytesIO(gallery.thumbnail(ids[0])))
    assert (thumbnail.format, max(thumbnail.size)) == ("JPEG", 160)
    for text in ("nobody", "", "\0", "\ud800", "' OR 1=1 --", "x" * 10_000):
        with pytest.raises(SubjectNotFoundError):
            gallery.photos(subject=text)
        with pytest.raises(PhotoNotFoundError):
            gallery.crop(text)


def test_renames_and_merges_count_at_once_in_every_process(household, open_service):
    other, gallery = open_service(), household.gallery
    assert who(other, ADA) == "ada"
    assert gallery.rename("ada", "ADA", by=BY).name == "ADA"
    assert who(other, ADA) == "ADA"
    with pytest.raises(SubjectExistsError):
        gallery.rename("ada", "Bob", by=BY)

    enroll(household, "ada", BOB)
    merged = gallery.rename("ada", "Bob", merge=True, by=BY)
    assert (merged.name, merged.photos, gallery.names()) == ("bob", 4, ["bob", "cyd"])
    assert (who(other, ADA), who(other, BOB)) == ("bob", "bob")


def test_erasing_everyone_needs_its_setting(household, open_service):
    with pytest.raises(ForbiddenError, match="DLRR_ALLOW_ERASE_ALL"):
        household.gallery.erase_everyone(by=BY)
    with pytest.raises(ForbiddenError):
        household.gallery.erase_photos(None, by=BY)
    with pytest.raises(SubjectNotFoundError):
        household.gallery.erase_photos("", by=BY)

    gallery = open_service(allow_erase_all=True).gallery
    assert (gallery.erase_photos("ada", by=BY), gallery.erase_photos(None, by=BY)) == (2, 4)
    assert (gallery.names(), gallery.erase_everyone(by=BY), gallery.names()) == (["ada", "bob", "cyd"], 3, [])
    assert who(household, BOB) is None
    assert household.trainer.train(by=BY).summary.photos == 0


@on_sqlite
def test_a_look_alike_is_reported_whether_trained_or_not(household):
    def looks_like(name, path):
        return enroll(household, name, path).photos[0].looks_like

    assert looks_like("ada", HOUSEHOLD["ada"][2]) is None
    assert looks_like("impostor", HOUSEHOLD["bob"][2]) == "bob"
    assert looks_like("visitor", VISITOR[0]) is None
    assert looks_like("twin", VISITOR[1]) == "visitor"
    assert looks_like("newcomer", STRANGER) is None
    assert "looks like newcomer" in enroll(household, "copy", STRANGER).photos[0].warnings[0]
