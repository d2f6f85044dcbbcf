"""What the reader says about one face."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from dlrr_face.arrays import Floats

if TYPE_CHECKING:
    from dlrr_face.vision.crop import Crop
    from dlrr_face.vision.views import Views

Covering = Literal["none", "lower", "eyes", "both"]
FaceChoice = Literal["largest", "center"]

# A covering's position here is a set of bits: 1 hides the lower face and 2 the eyes.
COVERINGS: tuple[Covering, ...] = ("none", "lower", "eyes", "both")


def combined(first: Covering, second: Covering) -> Covering:
    """What must be left out to compare two faces: all that either one hides."""
    return COVERINGS[COVERINGS.index(first) | COVERINGS.index(second)]


@dataclass(frozen=True)
class Box:
    """In the upright image's pixels."""

    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class Flaw:
    """Why a face cannot be let in: one word for programs, and a sentence for the person at the door."""

    reason: str
    advice: str


@dataclass(frozen=True, eq=False)
class Face:
    box: Box
    probability: float
    flaw: Flaw | None
    landmarks: Floats = field(repr=False)
    crop: "Crop" = field(repr=False)
    views: "Views" = field(repr=False)

    @property
    def covering(self) -> Covering:
        return self.views.covering


@dataclass(frozen=True, eq=False)
class Enrolment:
    """A face good enough to enrol, with the lossless crop that its views can be computed from again."""

    face: Face
    crop: bytes = field(repr=False)

    @property
    def box(self) -> Box:
        return self.face.box

    @property
    def covering(self) -> Covering:
        return self.face.covering

    @property
    def views(self) -> "Views":
        return self.face.views
