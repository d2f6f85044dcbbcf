import numpy as np
import pytest

from dlrr_face.errors import NoFaceError
from dlrr_face.vision.drawn_coverings import draw_covering
from dlrr_face_service.errors import DatabaseUnavailableError, SubjectNotFoundError
from tests.service.cast import HOUSEHOLD, STRANGER, blank, encoded, portrait, side_by_side
from tests.service.databases import on_postgres, on_sqlite, unreachable
from tests.service.steps import ADA, BOB, BY, verdict_on, who


@on_sqlite
def test_an_untrained_gallery_knows_nobody(service):
    found = service.door.identify(ADA.read_bytes(), by=BY)
    assert (found.model, found.verdicts[0].match, tuple(found.verdicts[0].candidates)) == (None, False, ())


def test_every_answer_is_on_record(household):
    door = household.door
    found = door.identify(side_by_side(portrait(ADA, 300), portrait(BOB)), by=BY)
    assert not verdict_on(household, STRANGER).match
    assert not door.verify("ADA", BOB.read_bytes(), by=BY).verdicts[0].match
    with pytest.raises(NoFaceError):
        door.identify(blank(), by=BY)
    with pytest.raises(SubjectNotFoundError):
        door.verify("eve", ADA.read_bytes(), by=BY)

    entries = household.audit.page(limit=6).items[::-1]
    assert [(entry.action, entry.outcome, entry.subject) for entry in entries] == [
        ("identify", "match", "ada"),
        ("identify", "match", "bob"),
        ("identify", "no_match", None),
        ("verify", "no_match", "ada"),
        ("identify", "no_face", None),
        ("verify", "subject_not_found", "eve"),
    ]
    assert (entries[0].key, entries[0].score, entries[0].model) == (BY.name, found.verdicts[0].score, found.model)


@on_sqlite
def test_the_settings_reach_the_decision(household, open_service):
    picture = portrait(ADA)
    (face,) = household.door.detect(encoded(picture))
    masked = encoded(draw_covering(picture, face.landmarks, "lower", np.random.default_rng(0)))
    strict = open_service(refuse_covered=True).door
    assert household.door.identify(masked, by=BY).verdicts[0].flaw is None
    for found in (strict.identify(masked, by=BY), strict.verify("ada", masked, by=BY)):
        assert (found.verdicts[0].match, found.verdicts[0].flaw.reason) == (False, "covered")
    assert household.door.compare(masked, masked, by=BY).matches[0].match
    assert not strict.compare(masked, masked, by=BY).matches[0].match

    probe = HOUSEHOLD["ada"][4]
    just_beyond = 10 ** -(verdict_on(household, probe).score + 0.01)
    wary = open_service(false_accept_rate=just_beyond)
    assert (who(wary, probe), verdict_on(wary, probe, false_accept_rate=2 * just_beyond).subject) == (None, "ada")


@on_sqlite
def test_two_pictures_or_a_stored_one_are_compared(household):
    pair = side_by_side(portrait(BOB, 300), portrait(ADA))
    direct = household.door.compare(ADA.read_bytes(), pair, by=BY)
    stored = household.door.compare_with_photo(household.gallery.subject("bob").portrait, pair, by=BY)
    assert ([each.match for each in direct.matches], direct.subject) == ([False, True], None)
    assert ([each.match for each in stored.matches], stored.subject) == ([True, False], "bob")


@on_postgres
def test_without_its_database_it_matches_nobody_then_recovers(household, postgres_url):
    with unreachable(postgres_url):
        for attempt in (household.check_ready, lambda: who(household, ADA), lambda: household.keys.authenticate(None)):
            with pytest.raises(DatabaseUnavailableError):
                attempt()
    household.check_ready()
    assert who(household, ADA) == "ada"
