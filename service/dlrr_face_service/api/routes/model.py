"""Training, and the model that it makes."""

from datetime import datetime
from typing import Literal

from pydantic import Field
from starlette.responses import Response

from dlrr_face_service.api.forms import Form
from dlrr_face_service.api.operations import Call, Operations, json_response
from dlrr_face_service.api.replies import Reply
from dlrr_face_service.store.records import Role
from dlrr_face_service.training.live_model import ModelStatus

operations = Operations("Model")


class TrainForm(Form):
    wait: bool = True
    """False answers 202 at once; `GET /train` then shows the progress."""


class Training(Reply):
    """The run under way, or the last one."""

    state: Literal["idle", "queued", "running", "failed"]
    stage: str | None
    progress: float
    """From 0 to 1."""
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None
    """Why it failed. The model from before goes on serving."""


class Confusable(Reply):
    first: str
    second: str
    score: float


class GallerySize(Reply):
    subjects: int
    images: int = Field(validation_alias="photos")


class ModelSummary(Reply):
    model: str | None = Field(validation_alias="id")
    """Its id; null before the first training."""
    stale: bool
    """The gallery has changed since it was trained."""
    problem: str | None
    """Why a stored model could not be used."""
    gallery: GallerySize
    """What is enrolled now."""
    subjects: int = 0
    """People in the model."""
    images: int = Field(0, validation_alias="photos")
    trained_at: datetime | None = None
    training_seconds: float | None = None
    weights: dict[str, dict[str, float]] = Field(default_factory=dict)
    """For each covering, how far the embedding and the texture are trusted."""
    expected_rank1: float | None = None
    """The percentage of pictures whose first candidate should be right; null if the gallery is too small to tell."""
    expected_accepted: float | None = None
    """The percentage of enrolled people's pictures that should match."""
    confusable: list[Confusable] = Field(default_factory=list)
    """Pairs of people who look alike to the model."""
    warnings: list[str] = Field(default_factory=list)


@operations.add(
    "POST",
    "/train",
    Role.ENROLL,
    lane="training",
    other_replies={202: {"model": Training, "description": "With `wait=false`: training was asked for."}},
)
def train(call: Call, form: TrainForm) -> ModelSummary | Response:
    """Train, save the model and swap it in.

    Identification goes on meanwhile. If the model already covers the gallery, nothing is done.
    """
    if form.wait:
        return _summary(call.service.trainer.train(by=call.caller))
    return json_response(Training.model_validate(call.service.trainer.request(by=call.caller)), 202)


@operations.add("GET", "/train", Role.ENROLL)
def show_training(call: Call, _: Form) -> Training:
    """Show the progress of training."""
    return Training.model_validate(call.service.trainer.status())


@operations.add("GET", "/model", Role.ENROLL)
def show_model(call: Call, _: Form) -> ModelSummary:
    """Describe the model, and say whether it is behind the gallery."""
    return _summary(call.service.models.status())


def _summary(status: ModelStatus) -> ModelSummary:
    trained = vars(status.summary) if status.summary else {}
    current = {"id": status.id, "stale": status.stale, "problem": status.problem, "gallery": status}
    return ModelSummary.model_validate({**trained, **current})
