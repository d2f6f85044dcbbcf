import itertools
import math

import pytest

from dlrr_face_service.training.schedule import Schedule


def simulate(changes, training_seconds, until):
    """The times at which runs start, for changes at the given tenths of a second."""
    schedule, starts = Schedule(1.0), []
    revision = trained = 0
    run = None
    for tick in range(until * 10):
        now = tick / 10
        revision += tick in changes
        if run and now >= run[0]:
            schedule.trained(training_seconds, now)
            trained, run = run[1], None
        if run:
            continue
        if trained == revision:
            schedule.caught_up()
        else:
            schedule.behind(revision, now)
        if schedule.due_at() <= now:
            starts.append(now)
            run = now + training_seconds, revision
    return starts


def test_a_burst_is_trained_once_after_the_quiet_spell():
    assert simulate({0, 5, 10}, 2, until=30) == [2.0]


def test_a_later_change_does_not_wait_for_a_rest_after_a_long_run():
    assert simulate({0, 620}, 60, until=200) == [1.0, 63.0]


@pytest.mark.parametrize("tenths_apart", [1, 5, 15])
@pytest.mark.parametrize("training_seconds", [2, 20])
def test_a_stream_neither_starves_training_nor_keeps_it_running(tenths_apart, training_seconds):
    starts = simulate(range(0, 3000, tenths_apart), training_seconds, until=300)
    gaps = [later - earlier - training_seconds for earlier, later in itertools.pairwise(starts)]
    assert starts[0] <= 3
    assert min(gaps) >= training_seconds - 1e-9
    assert max(gaps) <= max(3, training_seconds) + 0.2


def test_changes_that_can_wait_get_a_run_an_hour_after_the_first():
    schedule = Schedule(1.0)
    for now in (10, 500):
        schedule.behind(revision=now, now=now)
    assert (schedule.due_at(), schedule.due_at(can_wait=True)) == (13, 3610)
    assert schedule.due_at(urgent=True, can_wait=True) == -math.inf


def test_failures_are_retried_ever_more_slowly_until_a_run_succeeds():
    schedule, pauses = Schedule(1.0), []
    for _ in range(9):
        schedule.failed(0)
        pauses.append(schedule.due_at(urgent=True))
    assert pauses == [5, 10, 20, 40, 80, 160, 320, 600, 600]
    schedule.behind(revision=7, now=10)
    assert schedule.due_at() == 15
    schedule.trained(1, 20)
    assert schedule.due_at(urgent=True) == -math.inf
