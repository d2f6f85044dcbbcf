import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlrr_face.errors import InvalidValueError
from dlrr_face.names import MAX_NAME_LENGTH, clean_name, name_key


@pytest.mark.parametrize(
    ("first", "second"),
    [("Zoë", "zoe\u0308"), (" Ada\u00a0", "ADA"), ("Straße", "STRASSE"), ("ＡＤＡ", "ada"), ("\ufeffada", "a\u200bda")],
)
def test_names_that_are_one_person(first, second):
    assert name_key(clean_name(first)) == name_key(clean_name(second))


def test_accents_tell_people_apart():
    assert name_key("Zoë") != name_key("Zoe")


@pytest.mark.parametrize("name", ["O'Brien / 写真", "<img onerror=x>", "می\u200cخواهم", "x" * MAX_NAME_LENGTH])
def test_a_name_is_shown_as_typed(name):
    assert clean_name(name) == name


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (" \u200d ", "empty"),
        ("a\nb", "U.000A"),
        ("a\x00", "U.0000"),
        ("\ud800", "U.D800"),
        ("a\u202eb", "U.202E"),
        ("..", "URLs"),
        ("x" * (MAX_NAME_LENGTH + 1), "at most 200"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(name, cause):
    with pytest.raises(InvalidValueError, match=cause):
        clean_name(name)


@settings(derandomize=True, max_examples=300)
@given(st.text(max_size=12), st.sampled_from(["NFC", "NFD"]))
def test_the_key_ignores_form_and_surrounding_space(name, form):
    assert name_key(f" {unicodedata.normalize(form, name)}\t") == name_key(name)
