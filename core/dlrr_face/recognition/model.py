"""A trained gallery, and the decisions that it makes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dlrr_face.errors import InvalidValueError
from dlrr_face.recognition.background import Background
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.recognition.explanation import Explanation, draw_explanation
from dlrr_face.recognition.fusion import Evidence, against_rivals, relative_texture
from dlrr_face.recognition.gallery import Gallery, Sample, labelled
from dlrr_face.recognition.summary import Confusable, Summary
from dlrr_face.recognition.texture_model import TextureModel
from dlrr_face.recognition.tuning import Tuning
from dlrr_face.recognition.verdict import Candidate, Verdict
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.describing.views import Views
from dlrr_face.vision.face import Face, Flaw
from dlrr_face.vision.finding import quality

DEFAULT_FALSE_ACCEPT_RATE = 0.001
# Whoever fits a face less well than someone else does is at best an even bet.
_RUNNER_UP_SCORE = math.log10(2)


@dataclass(frozen=True, eq=False)
class Model:
    """Immutable, so any number of threads may use it."""

    id: str
    fingerprint: str
    summary: Summary
    background: Background
    templates: list[Templates]  # these two by covering
    tunings: list[Tuning]
    textures: TextureModel
    changes_since_tuning: int = 0

    @property
    def gallery(self) -> Gallery:
        return self.textures.gallery

    @property
    def owners(self) -> Mapping[str, str]:
        """Each photo's subject."""
        return self.gallery.owners

    def samples(self) -> Iterator[Sample]:
        return self.gallery.samples()

    def as_of(self, owners: Mapping[str, str]) -> "Model":
        """Without training: photos missing from `owners` stop counting, and the rest go by the subject given there."""
        current = {photo: owners[photo] for photo in self.owners if photo in owners}
        if current == self.owners:
            return self
        subjects, labels = labelled([current.get(photo) for photo in self.gallery.photos])
        gallery = replace(self.gallery, subjects=subjects, labels=labels)
        renamed = {self.owners[photo]: subject for photo, subject in current.items()}
        confusable = tuple(
            Confusable(renamed[pair.first], renamed[pair.second], pair.score)
            for pair in self.summary.confusable
            if pair.first in renamed and pair.second in renamed and renamed[pair.first] != renamed[pair.second]
        )
        return replace(
            self,
            summary=replace(self.summary, subjects=len(subjects), photos=len(current), confusable=confusable),
            templates=Templates.for_each_covering(gallery, self.background),
            textures=TextureModel(gallery, self.textures.mean, self.textures.dictionary, self.textures.operators),
        )

    def judge(
        self,
        faces: Sequence[Face],
        *,
        false_accept_rate: float = DEFAULT_FALSE_ACCEPT_RATE,
        top_k: int = 5,
        refuse_covered: bool = False,
    ) -> list[Verdict]:
        """A verdict for each face of one picture. A person goes to the face that fits them best, and to no other."""
        threshold = threshold_for(false_accept_rate)
        if top_k < 1:
            raise InvalidValueError(f"top_k must be at least 1, not {top_k}.")
        flaws = [_flaw(face, refuse_covered) for face in faces]
        ranked = [[] if flaw else self._rank(face.views, top_k + 1) for face, flaw in zip(faces, flaws, strict=True)]
        verdicts: dict[int, Verdict] = {}
        taken: set[str] = set()
        for index in sorted(range(len(faces)), key=lambda index: -ranked[index][0].score if ranked[index] else 0):
            candidates = ranked[index]
            available = bool(candidates) and candidates[0].subject not in taken
            shown = tuple(candidates[not available :][:top_k])
            score = shown[0].score if shown else 0.0
            subject = shown[0].subject if available and score >= threshold else None
            if subject is not None:
                taken.add(subject)
            face = faces[index]
            verdicts[index] = Verdict(subject is not None, subject, score, shown, face.covering, face.box, flaws[index])
        return [verdicts[index] for index in range(len(faces))]

    def verify(
        self,
        face: Face,
        subject: str,
        *,
        false_accept_rate: float = DEFAULT_FALSE_ACCEPT_RATE,
        refuse_covered: bool = False,
    ) -> Verdict:
        """Is this that person? Only if `judge` would name them."""
        threshold, flaw = threshold_for(false_accept_rate), _flaw(face, refuse_covered)
        ranked = [] if flaw else self._rank(face.views, 50)
        claimed = tuple(candidate for candidate in ranked if candidate.subject == subject)
        score = claimed[0].score if claimed else 0.0
        match = bool(claimed) and claimed[0] is ranked[0] and score >= threshold
        return Verdict(match, subject if match else None, score, claimed, face.covering, face.box, flaw)

    def explain(self, face: Face) -> Explanation:
        covering = COVERINGS.index(face.covering)
        correction = np.zeros_like(self.textures.mean)
        if self.gallery.subjects:
            coder = self.textures.coder(covering, self.templates[covering].likeness(face.views.embedding[None])[0])
            correction = coder.corrected(self.textures.probe(face.views.texture, covering))
        return draw_explanation(face, self.textures.mean, correction)

    def evidence(self, views: Views) -> Evidence:
        """What each view says about each subject of the gallery, which must not be empty."""
        covering = COVERINGS.index(views.covering)
        likeness = self.templates[covering].likeness(views.embedding[None])[0]
        coder = self.textures.coder(covering, likeness)
        scores = coder.scores(self.textures.probe(views.texture, covering))
        return Evidence(likeness, relative_texture(scores, coder.people, len(likeness)))

    def _rank(self, views: Views, count: int) -> list[Candidate]:
        if not self.gallery.subjects:
            return []
        tuning = self.tunings[COVERINGS.index(views.covering)]
        strengths = against_rivals(tuning.fusion(self.evidence(views)))
        best = np.argpartition(-strengths, min(count, len(strengths)) - 1)[:count]
        best = best[np.argsort(-strengths[best], kind="stable")]
        scores = tuning.calibration.score(strengths[best])
        scores[1:] = scores[1:].clip(max=_RUNNER_UP_SCORE)
        names = self.gallery.subjects
        return [Candidate(names[person], round(float(score), 4)) for person, score in zip(best, scores, strict=True)]


def threshold_for(false_accept_rate: float) -> float:
    if not 0 < false_accept_rate < 1:
        raise InvalidValueError(f"false_accept_rate must lie between 0 and 1, such as 0.001, not {false_accept_rate}.")
    return -math.log10(false_accept_rate)


def _flaw(face: Face, refuse_covered: bool) -> Flaw | None:
    return face.flaw or (quality.COVERED if refuse_covered and face.covering != "none" else None)
