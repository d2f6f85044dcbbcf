"""What became of one row of a protocol."""

import math
from dataclasses import dataclass

from dlrr_face.evaluation.protocol import Row
from dlrr_face.recognition.verdict import Candidate
from dlrr_face.vision.face import Flaw


@dataclass(frozen=True)
class Outcome:
    """An enrolled photo's outcome is its verdict against the gallery without it."""

    row: Row
    candidates: tuple[Candidate, ...] = ()
    matched: str | None = None
    problem: str | None = None
    """Why the photo could not be enrolled or judged. It then has no candidates."""
    liveness: float | Flaw | None = None
    """None unless it was asked for, and the photo has a face that is good enough to judge."""

    @property
    def person(self) -> str:
        """Each photo of an unnamed stranger counts as another person."""
        return self.row.subject or str(self.row.path)

    @property
    def first(self) -> str | None:
        return self.candidates[0].subject if self.candidates else None

    @property
    def score(self) -> float:
        return self.candidates[0].score if self.candidates else -math.inf

    @property
    def matches_another(self) -> bool:
        return self.matched not in (None, self.row.subject)
