"""Compare two faces with no gallery."""

import numpy as np

from dlrr_face.recognition.background import background_for
from dlrr_face.recognition.calibration import Calibration
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.vision.covering import COVERINGS, combined
from dlrr_face.vision.face import Face


def compare(first: Face, second: Face, *, fingerprint: str) -> float:
    """−log₁₀ of the chance that two strangers look this alike, by the embedding alone. 0 if either has a flaw."""
    if first.flaw or second.flaw:
        return 0.0
    background, covering = background_for(fingerprint), COVERINGS.index(combined(first.covering, second.covering))
    directions, log_lengths = background.directions(first.views.embedding[None], covering)
    template = Templates(background, covering, directions, background.handicaps(directions, log_lengths, covering))
    likeness = template.likeness(second.views.embedding[None])
    return round(float(np.max(Calibration(background.tail[covering], people=1).score(likeness))), 4)
