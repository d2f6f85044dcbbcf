from benchmarks import faults


def test_acknowledged_changes_survive_a_kill_in_each_activity(tmp_path):
    totals = faults.run(tmp_path, kills=len(faults.AIMS), seed=0)
    assert totals["kills"] == 4
    # Erasing begins once the gallery is full, and each kill can leave one enrolment unanswered.
    assert totals["enrolments_acknowledged"] > faults.GALLERY_SIZE - totals["kills"]
