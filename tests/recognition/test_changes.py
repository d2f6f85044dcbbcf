import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlrr_face.errors import ArtifactError
from dlrr_face.recognition.artifact import read_artifact, read_model, write_fit, write_model
from dlrr_face.recognition.coder import Operators
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.recognition.fit import Fit
from tests.pictures import KNOWN, STRANGERS, gallery, model, probe, trained, with_both_sets

NEW = STRANGERS[0]


def owners_of(samples):
    return {each.photo: each.subject for each in samples}


@with_both_sets
@pytest.mark.parametrize("before", [0, 1, 12])
def test_a_newcomer_is_known_without_training_and_strangers_are_not(networks, before):
    old, new = gallery(KNOWN[:before], networks=networks), gallery([NEW], networks=networks)
    grown = trained(old, networks).as_of(owners_of(old + new), new)
    assert grown.judge([probe(NEW, 4, networks)])[0].subject == NEW
    assert not any(grown.judge([probe(name, 0, networks)])[0].match for name in STRANGERS[1:])
    assert (grown.summary.subjects, grown.summary.photos) == (before + 1, 3 * before + 3)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.dictionaries(st.integers(0, 17), st.sampled_from("abcd")), min_size=1, max_size=4))
def test_any_run_of_changes_gives_the_vectors_that_starting_afresh_would(steps):
    samples = gallery(KNOWN[:6])
    current = trained(samples[:9])
    for step in steps:
        current = current.as_of({samples[index].photo: name for index, name in step.items()}, samples)
    assert current.owners == {samples[index].photo: name for index, name in steps[-1].items()}
    for covering, fresh in enumerate(Templates.for_each_covering(current.gallery, current.background)):
        if current.owners:
            np.testing.assert_allclose(current.templates[covering].codes.directions, fresh.codes.directions, atol=1e-5)
        operators, expected = current.textures.operators[covering], Operators.of(current.textures.samples, covering)
        np.testing.assert_allclose(operators.inverse, expected.inverse, atol=1e-3)
        np.testing.assert_allclose(operators.crc, expected.crc, atol=1e-3)


def test_a_changed_model_is_saved_whole_and_without_what_was_erased():
    samples, file = gallery(KNOWN[1:]) + gallery([NEW]), io.BytesIO()
    write_model(model().as_of(owners_of(samples), samples), file)
    assert gallery()[0].views.texture.tobytes() not in file.getvalue()
    loaded = read_model(io.BytesIO(file.getvalue()))
    assert (loaded.owners, loaded.has_trained_photos) == (owners_of(samples), True)


def test_a_fit_holds_no_view_no_name_and_nothing_of_an_erased_photo():
    named = [type(each)(f"photo{row}.", f"person {each.subject}", each.views) for row, each in enumerate(gallery())]
    file = io.BytesIO()
    write_fit(Fit.of(trained(named)).within(owners_of(named[1:])), file)
    secrets = [b"person ", b"photo0.", named[5].views.texture.tobytes()[:64], named[5].views.embedding.tobytes()[:64]]
    assert [secret in file.getvalue() for secret in (*secrets, b"photo5.")] == [False, False, False, False, True]
    with pytest.raises(ArtifactError, match="holds no faces"):
        read_model(io.BytesIO(file.getvalue()))
    fit = read_artifact(io.BytesIO(file.getvalue()))
    assert set(fit.dictionary.photos) == owners_of(named[3:]).keys()
