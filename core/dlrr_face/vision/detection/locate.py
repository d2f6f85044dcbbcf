"""Find and align the faces in a photo, looking no harder than needed."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image

from dlrr_face.arrays import Floats
from dlrr_face.errors import NoFaceError
from dlrr_face.vision.detection.candidates import Detector
from dlrr_face.vision.detection.inspector import ANCHORS, Inspection, inspect
from dlrr_face.vision.detection.looks import QUARTER_TURNS, Look, first_look, looks_for
from dlrr_face.vision.detection.mending import breadth_of
from dlrr_face.vision.detection.pose import yaws_of
from dlrr_face.vision.face import Box
from dlrr_face.vision.geometry import LANDMARKS, PROFILE_YAW, TIGHT_BOX, Similarity, profile_alignment
from dlrr_face.vision.networks.runtime import Network
from dlrr_face.vision.pixels.decode import DecodedImage
from dlrr_face.vision.pixels.exposure import amplified, exposure_gain

MAX_FACES = 32

_DECODED_PIXELS = 20  # of the smallest face of the first look
# The inspector's probability for a face that is worth judging.
_PLAUSIBLE = 0.9
# Detectors doubt covered faces. A few of their doubtful candidates get a look, and count if the inspector is certain.
_DOUBTFUL, _MOST_DOUBTFUL, _CERTAIN = 0.5, 2, 0.9995
# An upside-down face can pass for an upright one, so short of this or a sure detector, the picture is still turned.
_BEYOND_DOUBT = 0.99998
# The detector alone vouches for a profile, from this probability. Faces that lie on their side stay under it.
_LIKELY_PROFILE = 0.8
# Under this scale, a doubtful candidate is as often a letter or a button, and too small to judge in any case.
_SMALLEST_DOUBTFUL = 0.25
# After a correction of under this many pixels of the standard frame, another would move a face by less than one.
_SETTLED, _PLAIN_FACE_SETTLED = 3.5, 6.5
_FACE_BOX = np.array([(16.0, -18.0), (134.0, 145.0)])
_FACE_CENTRE = np.array([75.0, 70.0])
# A declared crop this close to the tight box, in pixels of the standard frame, is taken exactly as it is.
_SNAP_DISTANCE = 9.0
# The smallest face, as a share of the tight box, that a declared crop is believed to hold.
_LOOSEST_CROP = 0.42


@dataclass(frozen=True)
class Location:
    to_photo: Similarity  # from the standard frame to the upright photo at full size
    box: Box
    probability: float
    doubtful: bool = False  # by the detector
    convincing: bool = False  # no other turn of the picture could show a better face
    yaw: float = 0.0  # by the detector, which has seen more profiles than the inspector
    breadth: float = 1.0  # the face's width over its height, as a share of the usual
    inspection: Inspection | None = None  # the one that placed it, if that left no doubt

    @property
    def is_profile(self) -> bool:
        return self.yaw > PROFILE_YAW

    @property
    def is_plausible(self) -> bool:
        return self.is_profile or (self.probability > _PLAUSIBLE and not self.doubtful)


@dataclass(frozen=True)
class _Proposal:
    """One of the detector's candidates."""

    landmarks: Floats  # (5, 2) in the photo
    shape: float  # the box's width over its height
    probability: float
    yaw: float  # 0 for a doubtful candidate, whose landmarks say little

    @cached_property
    def to_photo(self) -> Similarity:
        return Similarity.between(LANDMARKS, self.landmarks)


@dataclass(frozen=True)
class Locator:
    detector: Detector
    inspector: Network

    def prepare(self, photo: DecodedImage, detect: bool) -> None:
        """Decode the photo at a size that serves the first look and most faces, so that one decode is enough."""
        smallest = first_look(photo.size).smallest
        scale = max(self._scale(photo, smallest), _DECODED_PIXELS / smallest)
        reduced(photo, scale if detect else 1 / _tight(photo).scale)

    def detect(
        self, photo: DecodedImage, upright: bool = False, central: bool = False, every_size: bool = False
    ) -> list[Location]:
        """The faces, the largest or the most `central` first. Of a crowd, only the first MAX_FACES and one more.

        `upright` says that the camera is fixed, so that the picture need not be turned and searched again.
        """
        found: list[Location] = []
        for look in looks_for(photo.size, self.detector.coarser, upright, every_size):
            if look.degrees in QUARTER_TURNS or not any(each.is_plausible for each in found):
                found = max(found, self._search(photo, look, central), key=_merit)
            if any(each.convincing for each in found):
                break
        if not found:
            raise NoFaceError("No face was found. Face the camera and come closer; for a tight crop, set detect=false.")
        return sorted(found, key=lambda each: _precedence(each.to_photo, photo.size, central))

    def declared(self, photo: DecodedImage) -> Location:
        """Where the face lies in a picture that the caller says is a crop of one."""
        tight = _tight(photo)
        image, to_image = reduced(photo, 1 / tight.scale)
        start = to_image @ tight
        inspection = inspect(self.inspector, image, start)
        whole = Box(0, 0, *photo.size)
        # Crops that come aligned already would only lose by a second, noisier alignment.
        if _distance(start, inspection.to_image) > _SNAP_DISTANCE:
            settled = self.settle(image, inspection.to_image)
            if settled.probability > _PLAUSIBLE and settled.to_image.scale > _LOOSEST_CROP * start.scale:
                return Location(to_image.inverse() @ settled.to_image, whole, settled.probability)
        return Location(tight, whole, inspection.probability)

    def _scale(self, photo: DecodedImage, smallest: float) -> float:
        return max(self.detector.pixels_a_face / smallest, self.detector.least_side / max(photo.size))

    def _search(self, photo: DecodedImage, look: Look, central: bool) -> list[Location]:
        image, to_image = reduced(photo, self._scale(photo, look.smallest))
        candidates = list(self._candidates(image, to_image, look))
        if len(candidates) > MAX_FACES:  # The work is bounded, so the face that will be chosen must come early.
            candidates.sort(key=lambda each: _precedence(each.to_photo, photo.size, central))
        found: list[Location] = []
        for candidate in candidates:
            least = max([_SMALLEST_DOUBTFUL, *(other.to_photo.scale / 2 for other in found)])
            if candidate.probability < _DOUBTFUL and candidate.to_photo.scale < least:
                continue
            location = self._confirmed(photo, candidate, to_image.scale, look)
            if location and all(_distance(other.to_photo, location.to_photo) > 35 for other in found):
                found.append(location)
            if len(found) > MAX_FACES:
                break
        return found

    def _confirmed(self, photo: DecodedImage, candidate: _Proposal, scale: float, look: Look) -> Location | None:
        """The candidate as the inspector places it, or None if it is no face."""
        rough, yaw, doubtful = candidate.to_photo, candidate.yaw, candidate.probability < _DOUBTFUL
        if yaw > PROFILE_YAW and candidate.probability > _LIKELY_PROFILE:
            to_photo = profile_alignment(candidate.landmarks)
            as_detected = Inspection(to_photo, to_photo.inverse()(candidate.landmarks), candidate.probability, "none")
            return Location(
                to_photo, _box(to_photo, photo.size), candidate.probability, yaw=yaw, inspection=as_detected
            )
        detailed, to_detailed = reduced(photo, max(scale, 0.3 / rough.scale))
        inspection = self.settle(detailed, to_detailed @ rough, give_up_below=_PLAUSIBLE if doubtful else 0.1)
        to_photo, probability = to_detailed.inverse() @ inspection.to_image, inspection.probability
        if probability <= (_CERTAIN if doubtful else 0.5):
            return None
        plain = not (doubtful or look.degrees)
        return Location(
            to_photo,
            _box(to_photo, photo.size),
            probability,
            doubtful,
            probability > (_PLAUSIBLE if candidate.probability >= self.detector.sure else _BEYOND_DOUBT),
            yaw,
            breadth_of(inspection.landmarks, candidate.shape / self.detector.usual_shape, yaw) if plain else 1.0,
            inspection if probability > _CERTAIN else None,
        )

    def _candidates(self, image: Image.Image, to_image: Similarity, look: Look) -> Iterable[_Proposal]:
        scale = to_image.scale
        turned = image.rotate(look.degrees, Image.Resampling.BILINEAR, expand=True) if look.degrees else image
        factor = np.exp(1j * np.radians(look.degrees))
        back = Similarity(factor, (complex(*image.size) - factor * complex(*turned.size)) / 2)
        candidates = self.detector(turned, look.smallest * scale)
        likely = np.count_nonzero(candidates.probabilities >= _DOUBTFUL)
        count = likely + _MOST_DOUBTFUL
        widths, heights = (candidates.boxes[:count, 2:] - candidates.boxes[:count, :2]).T
        if look.only_if_all_over and not (likely and widths[:likely].min() >= look.only_if_all_over * scale):
            return []
        shapes, probabilities = (widths / heights.clip(min=1)).tolist(), candidates.probabilities[:count].tolist()
        yaws = yaws_of(candidates.landmarks[:likely], self.detector, turned, look.smallest * scale)
        landmarks = (to_image.inverse() @ back)(candidates.landmarks[:count])
        return map(_Proposal, landmarks, shapes, probabilities, yaws + [0.0] * _MOST_DOUBTFUL)

    def settle(self, image: Image.Image, to_image: Similarity, give_up_below: float = 0.1) -> Inspection:
        """The inspector is most exact about a face that is nearly aligned, so repeat after a large correction."""
        for _ in range(3):
            inspection = inspect(self.inspector, image, to_image)
            plain = inspection.probability > _CERTAIN and inspection.covering == "none"
            settled = _distance(to_image, inspection.to_image) < (_PLAIN_FACE_SETTLED if plain else _SETTLED)
            if settled or inspection.probability < give_up_below:
                break
            to_image = inspection.to_image
        return inspection


def reduced(photo: DecodedImage, scale: float) -> tuple[Image.Image, Similarity]:
    """The photo at `scale` or somewhat above, lifted if it is very dark, and the way there from full size."""
    image = photo.at_least(min(scale, 1))
    return amplified(image, exposure_gain(image)), Similarity(1 / round(photo.size[0] / image.width))


def _tight(photo: DecodedImage) -> Similarity:
    """The alignment that lays the tight box over the whole photo."""
    left, top, right, bottom = TIGHT_BOX
    scale = (photo.size[0] * photo.size[1] / (right - left) / (bottom - top)) ** 0.5
    return Similarity(scale, complex(*photo.size) / 2 - scale * complex(left + right, top + bottom) / 2)


def _merit(locations: list[Location]) -> tuple[bool, bool, float]:
    """Of one look's faces against another's. The inspector sees false upright faces in a profile that is turned."""
    return (
        any(each.convincing for each in locations),
        any(each.is_profile and each.probability > _LIKELY_PROFILE for each in locations),
        max((each.probability for each in locations), default=0.0),
    )


def _precedence(to_photo: Similarity, size: tuple[int, int], central: bool) -> float:
    """Lowest for the face to choose."""
    return float(np.linalg.norm(to_photo(_FACE_CENTRE) - np.divide(size, 2))) if central else -to_photo.scale


def _distance(first: Similarity, second: Similarity) -> float:
    """How far apart two alignments are, in pixels of the first one's standard frame."""
    return float(np.linalg.norm((first.inverse() @ second)(ANCHORS) - ANCHORS, axis=1).mean())


def _box(to_photo: Similarity, size: tuple[int, int]) -> Box:
    centre, half = to_photo(_FACE_BOX.mean(axis=0)), np.diff(_FACE_BOX, axis=0)[0] * to_photo.scale / 2
    if abs(to_photo.factor.imag) > abs(to_photo.factor.real):  # lying on its side
        half = half[::-1]
    (left, top), (right, bottom) = np.rint([centre - half, centre + half]).clip(0, size).astype(int).tolist()
    return Box(left, top, right - left, bottom - top)
