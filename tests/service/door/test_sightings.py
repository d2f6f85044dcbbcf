"""Keeping the faces that doors saw, and what an operator does with them, on both databases."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from functools import cache

import pytest

from dlrr_face.errors import LowQualityError
from dlrr_face_service.door.sightings import recorder
from dlrr_face_service.errors import SightingNotFoundError, SomeoneElseError, SubjectExistsError
from dlrr_face_service.store.records import Caller, PhotoState, Role
from dlrr_face_service.store.schema import now
from tests.pictures import reader
from tests.service import cast
from tests.service.databases import on_sqlite
from tests.service.server import wait_until
from tests.service.steps import BY, enroll
from tests.service.traces import files_holding, pieces_of, unshared

DOOR = Caller("front", Role.IDENTIFY, "key-1")
LAB = Caller("lab desk", Role.ENROLL, "key-2", group="Lab")


@pytest.fixture
def keeping(household, open_service):
    def start(hours=24, **changes):
        service = open_service(keep_sightings_hours=hours, auto_train=True, **changes)
        service.door.start()
        return service

    return start


@pytest.fixture
def service_on(keeping):
    return keeping()


@cache
def frame(photo):
    return cast.encoded(cast.portrait(photo))


def seen(service, photo, **options):
    return service.door.identify(frame(photo), by=DOOR, **options).sighting


def listed(service, by=BY, **filters):
    return {each.id: (each.kind, each.subject) for each in service.inbox.page(**filters, by=by).items}


def traces(service, sighting, *others):
    return unshared(
        pieces_of(service.inbox.crop(sighting, by=BY)), *(service.inbox.crop(each, by=BY) for each in others)
    )


@on_sqlite
def test_nothing_is_kept_by_default_or_by_a_command(household, open_service, tmp_path):
    household.door.start()
    assert seen(household, cast.STRANGER) is None
    assert seen(open_service(keep_sightings_hours=24), cast.STRANGER) is None
    assert files_holding(pieces_of(reader().read(frame(cast.STRANGER))[0].crop.to_png()), tmp_path) == []


def test_each_decision_keeps_its_chosen_face(service_on, open_service):
    pair = cast.side_by_side(cast.portrait(cast.STRANGER, 200), cast.portrait(cast.BOB, 300))
    match = service_on.door.identify(pair, by=DOOR).sighting
    stranger, miss = seen(service_on, cast.STRANGER), seen(service_on, cast.ADA, false_accept_rate=1e-30)
    claim = service_on.door.verify("ada", frame(cast.ADA), by=DOOR).sighting
    assert list(listed(service_on).items()) == [
        (claim, ("match", "ada")),
        (miss, ("near_miss", "ada")),
        (stranger, ("stranger", None)),
        (match, ("match", "bob")),
    ]
    # A command reads them too, though it lacks the server's setting.
    assert listed(open_service(), kind="near_miss") == {miss: ("near_miss", "ada")}
    assert open_service().inbox.crop(match, by=BY) == reader().read(pair)[0].crop.to_png()


def test_a_visit_keeps_one_face_which_is_that_of_its_decision(service_on, keeping):
    def look(service, visit, photo, **options):
        face = reader().read(frame(photo), assume_upright=True)[0]
        return service.door.look(visit, [frame(photo)], [face.box], **options, by=DOOR).decision, face.crop.to_png()

    replica = keeping()
    look(service_on, "v", cast.STRANGER)
    assert len(listed(service_on)) == 1
    event, crop = look(replica, "v", cast.ADA_ENROLLED)
    assert listed(replica) == {event.sighting: ("match", "ada")}
    assert replica.inbox.crop(event.sighting, by=BY) == crop

    _, crop = look(service_on, "w", cast.BOB, seen_at=now() - timedelta(minutes=1))
    event, _ = look(service_on, "w", cast.STRANGER, last=True)
    assert service_on.inbox.crop(event.sighting, by=BY) == crop
    assert [each.visit for each in service_on.inbox.page(by=BY).items] == ["w", "v"]


@on_sqlite
def test_strangers_are_clustered_by_face(service_on):
    people = {
        seen(service_on, photos[index]): who for index in range(3) for who, photos in enumerate(cast.PASSERS_BY[:4])
    }
    page = service_on.inbox.page(kind="stranger", by=BY).items
    pairs = {(people[each.id], each.cluster) for each in page}
    assert len(page) > 8
    assert len(pairs) == len({who for who, _ in pairs}) == len({cluster for _, cluster in pairs}) == 4


def test_an_enrolled_sighting_is_a_confirmed_photo_and_the_rest_wait_for_a_word(service_on):
    first, second, other = (seen(service_on, photo) for photo in (*cast.VISITOR[:2], cast.STRANGER))
    crop = service_on.inbox.crop(first, by=BY)
    with pytest.raises(SubjectExistsError):
        service_on.inbox.enroll(first, "ada", expect="new", by=BY)
    enrolled = service_on.inbox.enroll(first, "dee", details={"groups": ["lab"]}, by=BY)
    (photo,) = service_on.gallery.photos(subject="dee").items
    assert (enrolled.created, enrolled.person.groups, photo.state) == (True, ("lab",), PhotoState.CONFIRMED)
    assert service_on.gallery.crop(photo.id) == crop
    assert listed(service_on) == {second: ("near_miss", "dee"), other: ("stranger", None)}
    assert service_on.door.identify(frame(cast.VISITOR[2]), by=DOOR).verdicts[0].subject == "dee"


@on_sqlite
def test_someone_elses_face_is_added_only_with_force(service_on):
    bob, stranger = seen(service_on, cast.BOB), seen(service_on, cast.STRANGER)
    for sighting, name, why in [(bob, "ada", "like bob"), (bob, "new", "like bob"), (stranger, "ada", "unlike")]:
        with pytest.raises(SomeoneElseError, match=why):
            service_on.inbox.enroll(sighting, name, by=BY)
    assert (service_on.gallery.photos().total, len(service_on.gallery.names()), len(listed(service_on))) == (6, 3, 2)

    def taken_for():
        # One photo among Ada's others moves her template only part of the way.
        return service_on.door.identify(frame(cast.STRANGER), false_accept_rate=0.1, by=BY).verdicts[0].subject

    assert taken_for() is None
    service_on.inbox.enroll(stranger, "ada", force=True, by=BY)
    assert taken_for() == "ada"


@on_sqlite
def test_a_face_too_poor_to_judge_is_kept_and_cannot_be_enrolled(service_on):
    sighting = service_on.door.identify(cast.blurred(cast.ADA), detect=False, by=DOOR).sighting
    assert [each.enrollable for each in service_on.inbox.page(by=BY).items] == [False]
    with pytest.raises(LowQualityError):
        service_on.inbox.enroll(sighting, "ada", force=True, by=BY)


def test_two_operators_cannot_give_one_face_two_names(service_on, open_service):
    sighting, other = seen(service_on, cast.STRANGER), open_service()
    listed(service_on)
    with ThreadPoolExecutor() as pool:
        desks = {"dee": service_on, "eve": other}
        tries = [pool.submit(desk.inbox.enroll, sighting, name, force=True, by=BY) for name, desk in desks.items()]
    assert {type(each.exception()) for each in tries} == {type(None), SightingNotFoundError}
    assert len(other.gallery.names()) == 4


@on_sqlite
def test_a_rejected_name_is_on_record_and_teaches_nothing(service_on, database):
    sighting, before = seen(service_on, cast.ADA), database.counters().revision
    assert service_on.inbox.reject(sighting, by=BY).subject is None
    assert (listed(service_on), database.counters().revision) == ({sighting: ("stranger", None)}, before)
    (entry,) = service_on.audit.page(action="reject_sighting", by=BY).items
    assert (entry.subject, entry.key) == ("ada", BY.name)


def test_a_bound_key_gets_its_groups_sightings_and_no_outsiders_name(service_on):
    service_on.gallery.update("ada", {"groups": ["lab"]}, by=BY)
    member, outsider = seen(service_on, cast.ADA, group="LAB"), seen(service_on, cast.BOB, group="lab")
    elsewhere = [seen(service_on, cast.ADA), seen(service_on, cast.STRANGER, group="shop")]
    assert listed(service_on, LAB) == {member: ("match", "ada"), outsider: ("stranger", None)}
    assert listed(service_on, LAB, kind="match") == {member: ("match", "ada")}
    hidden = service_on.inbox.reject(outsider, by=LAB)
    assert (hidden.subject, hidden.score, hidden.barred) == (None, None, None)
    shown = next(each for each in service_on.inbox.page(by=BY).items if each.id == outsider)
    assert (shown.subject, shown.barred) == ("bob", "outside_group")
    inbox = service_on.inbox
    for sighting in elsewhere:
        for step in (inbox.crop, inbox.reject, inbox.delete, lambda each, by: inbox.enroll(each, "dee", by=by)):
            with pytest.raises(SightingNotFoundError):
                step(sighting, by=LAB)


def test_sightings_follow_a_rename_and_a_merge(service_on):
    sighting = seen(service_on, cast.ADA)
    listed(service_on)
    service_on.gallery.rename("ada", "lovelace", by=BY)
    assert listed(service_on) == {sighting: ("match", "lovelace")}
    service_on.gallery.merge("lovelace", "bob", by=BY)
    assert listed(service_on) == {sighting: ("match", "bob")}


def test_an_erasure_takes_the_persons_sightings_even_those_as_a_stranger(keeping, tmp_path, settings):
    service = keeping(allow_erase_all=True)
    unknown, bob, stranger = (seen(service, photo) for photo in (cast.VISITOR[0], cast.BOB, cast.STRANGER))
    enroll(service, "dee", *cast.VISITOR[1:3])
    known = seen(service, cast.VISITOR[3])
    assert (listed(service)[unknown], listed(service)[known]) == (("stranger", None), ("match", "dee"))
    theirs = traces(service, unknown, bob, stranger) | traces(service, known, bob, stranger)
    assert settings.database_url or files_holding(theirs, tmp_path)
    service.gallery.erase_subject("dee", by=BY)
    assert (set(listed(service)), files_holding(theirs, tmp_path)) == ({bob, stranger}, [])
    service.gallery.erase_photos("bob", by=BY)
    assert set(listed(service)) == {stranger}
    service.gallery.erase_everyone(by=BY)
    assert listed(service) == {}


@on_sqlite
def test_a_deleted_sighting_leaves_every_file(service_on, tmp_path):
    sighting = seen(service_on, cast.STRANGER)
    pieces = traces(service_on, sighting)
    assert files_holding(pieces, tmp_path)
    service_on.inbox.delete(sighting, by=BY)
    assert (listed(service_on), files_holding(pieces, tmp_path)) == ({}, [])


def test_only_the_newest_are_kept_and_turning_it_off_deletes_them(service_on, keeping, monkeypatch, tmp_path):
    monkeypatch.setattr(recorder, "MAX_SIGHTINGS", 2)
    kept = [seen(service_on, cast.STRANGER) for _ in range(3)][:0:-1]
    assert list(listed(service_on)) == kept
    pieces = traces(service_on, kept[0])
    keeping(0)
    wait_until(lambda: not listed(service_on) and not files_holding(pieces, tmp_path))


@on_sqlite
def test_an_expired_face_is_gone_at_once_even_if_the_time_is_raised(keeping, open_service, tmp_path):
    brief = keeping(0.5 / 3600)
    sighting = seen(brief, cast.STRANGER)
    brief.door.close()
    time.sleep(0.5)
    longer = open_service(keep_sightings_hours=24)
    with pytest.raises(SightingNotFoundError):
        longer.inbox.crop(sighting, by=BY)
    longer.door.sightings.expire()
    assert files_holding(pieces_of(reader().read(frame(cast.STRANGER))[0].crop.to_png()), tmp_path) == []


def test_a_door_does_not_wait_for_a_busy_database(service_on, database):
    with database.change():
        sighting = service_on.door.identify(frame(cast.ADA), by=replace(DOOR, name="side")).sighting
        assert service_on.door.sightings.crop(sighting).startswith(b"\x89PNG")
    assert [(each.id, each.key) for each in service_on.inbox.page(by=BY).items] == [(sighting, "side")]
