"""The search for erased bytes, which other tests rely on."""

import pytest

from tests.service.steps import household_photos
from tests.service.traces import files_holding, pieces_of, unshared


def test_bytes_that_a_kept_crop_shares_raise_no_alarm_and_a_real_leftover_still_does(tmp_path):
    erased = [photo.crop for name, photo in household_photos() if name == "ada"]
    kept = [photo.crop for name, photo in household_photos() if name != "ada"]
    (tmp_path / "gallery").write_bytes(b"".join(kept))
    shared = pieces_of(*erased, step=1) & pieces_of(*kept, step=1)
    pieces = pieces_of(*erased, step=4000) | shared
    assert files_holding(pieces, tmp_path) == ["gallery"]
    assert files_holding(unshared(pieces, *kept), tmp_path) == []

    (tmp_path / "one page").write_bytes(erased[0][8192 : 8192 + 4096])
    assert files_holding(unshared(pieces, *kept), tmp_path) == ["one page"]


def test_a_search_for_nothing_cannot_pass():
    crop = household_photos()[0][1].crop
    with pytest.raises(AssertionError, match="nothing left"):
        unshared(pieces_of(crop), crop)
