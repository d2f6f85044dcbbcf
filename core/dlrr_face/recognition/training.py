"""From the views of a gallery to a model."""

import time
import uuid
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from dlrr_face.recognition.background import background_for
from dlrr_face.recognition.dictionary import solve_dictionary, solved_blocks
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.recognition.gallery import Gallery, Sample
from dlrr_face.recognition.model import DEFAULT_FALSE_ACCEPT_RATE, Model, threshold_for
from dlrr_face.recognition.summary import Summary, confusable_pairs, expected_accuracy
from dlrr_face.recognition.texture_model import WHOLE_GALLERY, TextureModel
from dlrr_face.recognition.trials import run_trials
from dlrr_face.recognition.tuning import Tuning, tune, untuned
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.describing.embedder import BUILT_IN

__all__ = ["Sample", "train", "tuned"]

Progress = Callable[[str, float], None]

# A large gallery keeps its weights and calibration until this share of its photos has changed.
_RETUNE_AFTER = 0.03
_PEOPLE_TO_CALIBRATE = 20


def train(
    samples: Iterable[Sample], *, fingerprint: str, previous: Model | None = None, progress: Progress | None = None
) -> Model:
    """`previous` lends the work that still holds. `progress(stage, fraction)` may raise to stop the run."""
    start, report = time.perf_counter(), progress or (lambda stage, fraction: None)
    previous = previous if previous and previous.fingerprint == fingerprint else None
    gallery, background = Gallery.of(samples), background_for(fingerprint)
    solved = solved_blocks(previous.gallery, previous.textures.dictionary) if previous else {}
    dictionary = solve_dictionary(
        gallery, background.mean_texture, solved, lambda done: report("recovering the dictionary", 0.4 * done)
    )
    tunings = [untuned(tail, len(gallery.subjects)) for tail in background.tail]
    now = datetime.now(UTC).isoformat(timespec="seconds")
    model = Model(
        uuid.uuid4().hex[:16],
        fingerprint,
        Summary(len(gallery.subjects), len(gallery.photos), now, 0.0, {}, None, None, (), ()),
        background,
        Templates.for_each_covering(gallery, background),
        tunings,
        TextureModel(gallery, background.mean_texture, dictionary),
    )
    if gallery.subjects:
        model = (previous and _tuned_as_before(model, previous)) or tuned(model, report)
    report("done", 1.0)
    summary = replace(
        model.summary,
        training_seconds=round(time.perf_counter() - start, 3),
        weights={covering: _weights(tuning) for covering, tuning in zip(COVERINGS, model.tunings, strict=True)},
        warnings=_warnings(model),
    )
    return replace(model, summary=summary)


def tuned(model: Model, report: Progress = lambda stage, fraction: None) -> Model:
    """The model with weights and calibration learned from its own gallery."""

    def report_trials(covering: int, done: float) -> None:
        report("calibrating", 0.4 + 0.6 * (covering + done) / len(COVERINGS))

    subjects = model.gallery.subjects
    trials = [run_trials(each, model.textures, partial(report_trials, each.covering)) for each in model.templates]
    tunings = [tune(each, tail, len(subjects)) for each, tail in zip(trials, model.background.tail, strict=True)]
    # The summary speaks of uncovered faces, unless the gallery has none.
    shown = next(covering for covering, each in enumerate(trials) if len(each.people))
    rank1, accepted = expected_accuracy(trials[shown], tunings[shown], threshold_for(DEFAULT_FALSE_ACCEPT_RATE))
    confusable = confusable_pairs(trials[shown], tunings[shown], subjects)
    summary = replace(model.summary, expected_rank1=rank1, expected_accepted=accepted, confusable=confusable)
    return replace(model, tunings=tunings, summary=summary)


def _tuned_as_before(model: Model, previous: Model) -> Model | None:
    changes = previous.changes_since_tuning + len(model.owners.keys() ^ previous.owners.keys())
    if min(len(model.owners), len(previous.owners)) <= WHOLE_GALLERY or changes > _RETUNE_AFTER * len(model.owners):
        return None
    people, before = len(model.gallery.subjects), previous.as_of(model.owners).summary
    return replace(
        model,
        tunings=[replace(each, calibration=replace(each.calibration, people=people)) for each in previous.tunings],
        summary=replace(before, subjects=people, photos=len(model.owners), trained_at=model.summary.trained_at),
        changes_since_tuning=changes,
    )


def _weights(tuning: Tuning) -> dict[str, float]:
    return {"embedding": round(1 - tuning.fusion.texture_weight, 2), "texture": tuning.fusion.texture_weight}


def _warnings(model: Model) -> tuple[str, ...]:
    warnings = []
    if unsolved := model.textures.dictionary.unsolved:
        warnings.append(f"The low-rank recovery failed for {unsolved} people, whose photos are used as they are.")
    if not model.fingerprint.startswith(BUILT_IN) and 0 < model.summary.subjects < _PEOPLE_TO_CALIBRATE:
        warnings.append(
            f"With a custom embedder and fewer than {_PEOPLE_TO_CALIBRATE} people, scores rest on assumed "
            "statistics. Measure the false accept rate with `dlrr-face evaluate`."
        )
    return tuple(warnings)
