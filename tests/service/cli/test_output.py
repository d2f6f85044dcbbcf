import pytest

from dlrr_face_service.cli.output import score_in_words


@pytest.mark.parametrize(
    ("score", "words"), [(2.9999, "score 2.9"), (3.0, "score 3.0"), (0.0, "score 0.0"), (None, None)]
)
def test_a_refused_score_never_reads_as_one_that_matches(score, words):
    assert score_in_words(score) == words
