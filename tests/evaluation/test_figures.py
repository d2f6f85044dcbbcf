from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

from dlrr_face.evaluation.figures import curve, rates
from dlrr_face.evaluation.outcome import Outcome
from dlrr_face.evaluation.protocol import Row
from dlrr_face.evaluation.report import Confusion, confusions
from dlrr_face.recognition.verdict import Candidate


def seen(subject, first=None, score=0.0, role="probe"):
    candidates = (Candidate(first, score),) if first else ()
    return Outcome(Row(Path("photo"), subject, role), candidates, first if score >= 3 else None)


def strangers_scoring(scores):
    return [seen(f"stranger {index}", "ada", score, "stranger") for index, score in enumerate(scores)]


def test_each_rate_on_a_case_worked_out_by_hand():
    probes = [seen("ada", "ada", 9), seen("ada", "ada", 2.5), seen("ada", "ada", 2), seen("ada", "bob", 9), seen("ada")]
    # Of 200 strangers two may lie above the cut, which is therefore 2. A tie with it is a miss.
    strangers = [*strangers_scoring([5, 2.8, 2, *[0.1] * 196]), seen("faceless", role="stranger")]
    found = {name: rate.value for name, rate in rates(probes, strangers).items()}
    assert found == {"rank1": 60, "dir_at_1": 40, "known_accepted": 20, "wrong_accepted": 20, "strangers_accepted": 0.5}
    points = [(point.threshold, point.strangers_accepted, point.missed) for point in curve(probes, strangers)]
    assert points == [(5, 0, 80), (2.8, 0.5, 80), (2, 1, 60), (0.1, 1.5, 40)]


def test_a_rate_with_nothing_to_measure_is_none():
    assert [name for name, rate in rates([seen("ada")], []).items() if rate is None] == [
        "dir_at_1",
        "strangers_accepted",
    ]
    assert [name for name, rate in rates([], strangers_scoring([1])).items() if rate] == ["strangers_accepted"]


def test_no_errors_still_leaves_wilsons_doubt():
    rate = rates([], strangers_scoring([0] * 100))["strangers_accepted"]
    assert (rate.low, rate.high) == pytest.approx(
        (0, 100 * binomtest(0, 100).proportion_ci(method="wilson").high), abs=0.01
    )


def test_errors_that_all_fall_on_a_few_people_widen_the_interval():
    def width(person_of):
        probes = [seen(person_of(index), person_of(index) if index >= 100 else "other") for index in range(500)]
        rate = rates(probes, [])["rank1"]
        return rate.high - rate.low

    assert width(lambda index: str(index // 50)) > 4 * width(str)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(*[st.lists(st.floats(0, 6), min_size=1, max_size=30)] * 2)
def test_intervals_hold_their_values_and_the_curve_only_falls(genuine, impostor):
    probes = [seen(str(index % 3), "0", score) for index, score in enumerate(genuine)]
    strangers = strangers_scoring(impostor)
    assert all(0 <= rate.low <= rate.value <= rate.high <= 100 for rate in rates(probes, strangers).values())
    missed = [point.missed for point in curve(probes, strangers)]
    assert missed == sorted(missed, reverse=True)


def test_confusions_count_both_directions_and_rank_swaps_first():
    near_miss = Outcome(Row(Path("photo"), "cyd", "probe"), (Candidate("cyd", 9), Candidate("ada", 2.5)), "cyd")
    found = confusions([near_miss, seen("ada", "bob", 1), seen("bob", "ada", 2), seen("dee", "dee", 9)])
    assert found == [Confusion(("ada", "bob"), 2, 2), Confusion(("ada", "cyd"), 0, 2.5)]
