"""A model as one joblib file of plain arrays and values. models/README.md gives the format."""

from dataclasses import asdict, fields
from typing import Any, BinaryIO

import joblib

from dlrr_face.errors import ArtifactError, NewerArtifactError
from dlrr_face.recognition import dictionary, texture_model
from dlrr_face.recognition.background import Background
from dlrr_face.recognition.calibration import Calibration
from dlrr_face.recognition.dictionary import Dictionary
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.recognition.fusion import Fusion
from dlrr_face.recognition.gallery import Gallery
from dlrr_face.recognition.model import Model
from dlrr_face.recognition.summary import Confusable, Summary
from dlrr_face.recognition.texture_model import Operators, TextureModel
from dlrr_face.recognition.training import train
from dlrr_face.recognition.tuning import Tuning

FORMAT = "dlrr-face model"
FORMAT_VERSION = 1


def write_model(model: Model, file: BinaryIO) -> None:
    if len(model.owners) < len(model.gallery.photos):  # erased photos still shape the operators
        model = train(model.samples(), fingerprint=model.fingerprint, previous=model)
    content = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "id": model.id,
        "fingerprint": model.fingerprint,
        "settings": {
            "lambda": dictionary.LAMBDA,
            "eta": dictionary.ETA,
            "ridge": texture_model.RIDGE,
            "beta": texture_model.BETA,
        },
        "summary": asdict(model.summary),
        "gallery": _plain(model.gallery),
        "background": _plain(model.background),
        "dictionary": _plain(model.textures.dictionary),
        "operators": [_plain(each) for each in model.textures.operators],
        "fusion": [_plain(tuning.fusion) for tuning in model.tunings],
        "calibration": [_plain(tuning.calibration) for tuning in model.tunings],
        "changes_since_tuning": model.changes_since_tuning,
    }
    joblib.dump(content, file)


def read_model(file: BinaryIO, *, fingerprint: str) -> Model:
    """Loading runs whatever code the file holds, so read only files that you trust."""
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
    if content.get("fingerprint") != fingerprint:
        raise ArtifactError("The model was made with other weights. Use the embedder that made it, or train again.")
    try:
        return _model(content)
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise ArtifactError("The model file lacks some of its parts. Train again.") from error


def _model(content: dict[str, Any]) -> Model:
    gallery, background = Gallery(**content["gallery"]), Background(**content["background"])
    operators = [Operators(**each) for each in content["operators"]]
    confusable = tuple(Confusable(**pair) for pair in content["summary"]["confusable"])
    tunings = zip(content["fusion"], content["calibration"], strict=True)
    return Model(
        content["id"],
        content["fingerprint"],
        Summary(**content["summary"] | {"confusable": confusable}),
        background,
        Templates.for_each_covering(gallery, background),
        [Tuning(Fusion(**fusion), Calibration(**calibration)) for fusion, calibration in tunings],
        TextureModel(gallery, background.mean_texture, Dictionary(**content["dictionary"]), operators),
        content["changes_since_tuning"],
    )


def _plain(record: Any) -> dict[str, Any]:
    """Like `asdict`, without its copy of every array."""
    return {field.name: getattr(record, field.name) for field in fields(record)}
