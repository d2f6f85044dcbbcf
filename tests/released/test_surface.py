"""A program written against any release still works. Adding is free; removing, renaming and tightening are not."""

import pytest

from tests.released.snapshot import read_snapshots
from tests.released.surface.comparison import breaks
from tests.released.surface.imported import describe_imported
from tests.released.surface.served import describe_served

SNAPSHOTS = read_snapshots()

pytestmark = pytest.mark.xdist_group("surface")
each_release = pytest.mark.parametrize("released", SNAPSHOTS.values(), ids=SNAPSHOTS)


@pytest.fixture(scope="module")
def served(server):
    return describe_served(server)


def check_kept(released, today):
    assert released
    broken = breaks(released, today)
    assert not broken, "A released program would break:\n" + "\n".join(broken)


def test_the_first_release_has_its_snapshot():
    assert "d82aaf3" in SNAPSHOTS


@each_release
@pytest.mark.parametrize("kind", ["commands", "settings", "library"])
def test_what_is_imported_is_kept(released, kind):
    check_kept(released[kind], describe_imported()[kind])


@each_release
@pytest.mark.parametrize("kind", ["routes", "unlisted routes", "metrics", "printed JSON"])
def test_what_is_served_is_kept(released, kind, served):
    check_kept(released[kind], served[kind])
