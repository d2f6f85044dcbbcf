"""What a caller is told of the model."""

from collections.abc import Set
from dataclasses import dataclass

from dlrr_face.recognition.model import Model
from dlrr_face.recognition.summary import Summary
from dlrr_face.vision.network_sets import SetName


@dataclass(frozen=True)
class ModelStatus:
    id: str | None
    """None until something has been trained."""
    summary: Summary | None
    stale: bool
    """A change awaits a training run, though it may count already. A large gallery's few changes need none."""
    subjects: int
    photos: int
    """These two count the gallery; the summary counts the model."""
    problem: str | None
    """Why the saved artifact is not in use, until it is replaced."""
    networks: SetName
    networks_advice: str | None
    display_names: dict[str, str]
    """Of the confusable people who have one."""


def summary_among(model: Model, members: Set[str] | None) -> Summary:
    """Without what was found about anyone else. It is built afresh, so that a new field stays out until it is named."""
    whole = model.summary
    if members is None:
        return whole
    owners = [owner for owner in model.owners.values() if owner in members]
    return Summary(
        subjects=len(set(owners)),
        photos=len(owners),
        trained_at=whole.trained_at,
        training_seconds=whole.training_seconds,
        weights=whole.weights,
        expected_rank1=None,
        expected_accepted=None,
        confusable=tuple(pair for pair in whole.confusable if {pair.first, pair.second} <= members),
        warnings=(),
    )
