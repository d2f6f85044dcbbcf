"""A model as one joblib file of plain arrays and values. models/README.md gives the format."""

from dataclasses import asdict, fields
from typing import Any, BinaryIO

import joblib
import numpy as np

from dlrr_face.errors import ArtifactError, NewerArtifactError
from dlrr_face.recognition import coder, dictionary
from dlrr_face.recognition.background import Background
from dlrr_face.recognition.calibration import Calibration
from dlrr_face.recognition.coder import Operators
from dlrr_face.recognition.dictionary import Dictionary
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.recognition.fit import Fit
from dlrr_face.recognition.fusion import Fusion
from dlrr_face.recognition.gallery import Gallery
from dlrr_face.recognition.model import Model
from dlrr_face.recognition.summary import Confusable, Summary
from dlrr_face.recognition.texture_model import TextureModel
from dlrr_face.recognition.training import train
from dlrr_face.recognition.tuning import Tuning
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.features.views import Views
from dlrr_face.vision.network_sets import set_of

FORMAT = "dlrr-face model"
FORMAT_VERSION = 3


def write_model(model: Model, file: BinaryIO) -> None:
    if not model.has_trained_photos:  # erased photos still shape the dictionary, and added ones are not in it
        model = train(model.samples(), fingerprint=model.fingerprint, previous=model)
    gallery, rows = model.gallery, np.arange(len(model.gallery.photos))
    content: dict[str, Any] = _content(Fit.of(model)) | {
        "summary": asdict(model.summary),
        "gallery": {
            "photos": gallery.photos,
            "subjects": gallery.subjects,
            "labels": gallery.labels,
            "coverings": gallery.coverings,
            "textures": gallery.textures(rows),
            "embeddings": gallery.embeddings(rows),
        },
        "background": _plain(model.background),
        "operators": [_plain(each) for each in model.textures.operators],
    }
    del content["dictionary"]["photos"]  # the gallery's
    joblib.dump(content, file)


def write_fit(fit: Fit, file: BinaryIO) -> None:
    """An artifact without views or names, for whoever keeps those elsewhere."""
    joblib.dump(_content(fit), file)


def read_model(file: BinaryIO) -> Model:
    """Loading runs whatever code the file holds, so read only files that you trust."""
    if isinstance(model := read_artifact(file), Fit):
        raise ArtifactError("The model file was written just after an erasure, and holds no faces. Train again.")
    return model


def read_artifact(file: BinaryIO) -> Model | Fit:
    try:
        content = joblib.load(file)
    except (OSError, MemoryError):
        raise
    except Exception as error:  # unpickling raises nearly anything on bad bytes
        raise ArtifactError("The model file is cut off or damaged. Train again.") from error
    if not isinstance(content, dict) or content.get("format") != FORMAT or not isinstance(content.get("version"), int):
        raise ArtifactError("The file is not a dlrr-face model.")
    if content["version"] > FORMAT_VERSION:
        raise NewerArtifactError(
            f"The model has format {content['version']}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade dlrr-face, or train again."
        )
    try:
        return _model(content) if "gallery" in content else _fit(content, content["dictionary"])
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise ArtifactError("The model file lacks some of its parts. Train again.") from error


def check_weights(made_with: str, in_use: str) -> None:
    """Refuse a model whose fingerprint is not the reader's."""
    if made_with == in_use:
        return
    advice = {
        "classic": "It needs the classic networks: load it without networks= or an embedder",
        "modern": "It needs the modern networks: load it with networks=FOLDER",
        None: "Use the embedder that made it",
    }[set_of(made_with)]
    raise ArtifactError(f"The model was made with other weights. {advice}, or train again.")


def _content(fit: Fit) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "id": fit.id,
        "fingerprint": fit.fingerprint,
        "settings": {"lambda": dictionary.LAMBDA, "eta": dictionary.ETA, "ridge": coder.RIDGE, "beta": coder.BETA},
        "summary": asdict(fit.summary),
        "dictionary": _plain(fit.dictionary),
        "fusion": [_plain(tuning.fusion) for tuning in fit.tunings],
        "calibration": [_plain(tuning.calibration) for tuning in fit.tunings],
        "aliases": dict(fit.aliases),
        "changes_since_tuning": fit.changes_since_tuning,
    }


def _fit(content: dict[str, Any], dictionary: dict[str, Any]) -> Fit:
    confusable = tuple(Confusable(**pair) for pair in content["summary"]["confusable"])
    tunings = [
        Tuning(Fusion(**fusion), Calibration(calibration["tail"], calibration["shift"], calibration["stretch"]))
        for fusion, calibration in zip(content["fusion"], content["calibration"], strict=True)
    ]
    return Fit(
        content["id"],
        content["fingerprint"],
        Dictionary(**dictionary),
        tunings,
        content.get("aliases", {}),  # format 1 has none
        Summary(**content["summary"] | {"confusable": confusable}),
        content["changes_since_tuning"],
    )


def _model(content: dict[str, Any]) -> Model:
    stored, background = content["gallery"], Background.from_stored(content["background"])
    rows = zip(stored["coverings"].tolist(), stored["textures"], stored["embeddings"], strict=True)
    views = [Views(COVERINGS[covering], texture, embeddings) for covering, texture, embeddings in rows]
    gallery = Gallery(stored["photos"], stored["subjects"], stored["labels"], stored["coverings"], views)
    fit = _fit(content, content["dictionary"] | {"photos": gallery.photos})
    operators = [Operators(**each) for each in content["operators"]]
    return Model(
        content["id"],
        content["fingerprint"],
        fit.summary,
        background,
        Templates.for_each_covering(gallery, background),
        fit.tunings,
        TextureModel.of(gallery, background.mean_texture, fit.dictionary, operators),
        fit.aliases,
        fit.changes_since_tuning,
    )


def _plain(record: Any) -> dict[str, Any]:
    """Like `asdict`, without its copy of every array."""
    return {field.name: getattr(record, field.name) for field in fields(record)}
