"""From the bytes of a photo to its faces, each with its views."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from dlrr_face.errors import ImageError, InvalidValueError, LowQualityError, MultipleFacesError, TooManyFacesError
from dlrr_face.vision.covering import COVERINGS, combined
from dlrr_face.vision.detection import mending, quality
from dlrr_face.vision.detection.inspector import inspect
from dlrr_face.vision.detection.locate import MAX_FACES, Location, Locator, reduced
from dlrr_face.vision.face import Box, EnrolmentFace, Face, FaceChoice
from dlrr_face.vision.features.custom import CustomEmbedder
from dlrr_face.vision.features.embedder import Embedder, OnnxEmbedder
from dlrr_face.vision.features.texture import texture_of_crop
from dlrr_face.vision.features.views import RECIPE_VERSION, Views
from dlrr_face.vision.geometry import PROFILE_YAW, TIGHT_BOX
from dlrr_face.vision.liveness.meter import NO_DETECTION, LivenessMeter
from dlrr_face.vision.network_sets import Classic, Modern, NetworkSet
from dlrr_face.vision.networks import adapters, cache
from dlrr_face.vision.pixels.crop import SIDE, TO_CROP, Crop
from dlrr_face.vision.pixels.decode import DecodedImage, open_photo
from dlrr_face.vision.pixels.exposure import exposure_gain

__all__ = ["MAX_FACES", "FaceReader"]

# A second face with this share of the largest one's area makes it unclear whom to enrol.
_LIKE_SIZE = 0.5
# The network sees little more in a chip cut from more pixels than this, for each of its own.
_ENOUGH_DETAIL = 0.66
_WHOLE_CROP = Location(TO_CROP, Box(0, 0, SIDE, SIDE), 1.0)


class FaceReader:
    """Thread-safe. Each call uses one core."""

    def __init__(
        self,
        embedder: OnnxEmbedder | None = None,
        cache_dir: Path | None = None,
        *,
        networks: Path | None = None,
        corrections: int = adapters.LATEST,
    ) -> None:
        """`networks` is the folder of the modern set's files. Without it, the classic set is used.

        `corrections` is the version of the fitted corrections. Stored views need the one that made them.
        """
        chosen: NetworkSet = Modern(cache_dir, networks) if networks else Classic(cache_dir)
        self.networks, self.corrections = chosen.name, corrections
        self._set, self._cache_dir = chosen, cache_dir
        self._inspector = cache.load("inspector", cache_dir, corrections=corrections)
        self._locator = Locator(chosen.detector(), self._inspector)
        self._embed: Embedder = CustomEmbedder(embedder, corrections) if embedder else chosen.embedder(corrections)
        # Views and models fit together only if they have the same fingerprint.
        self.fingerprint = f"{self._embed.name}-{RECIPE_VERSION}-{self._embed.digest}"

    def warm_up(self) -> None:
        """Run every network once, so that the first caller does not pay for their set-up."""
        blank = Crop(Image.new("RGB", (SIDE, SIDE), "grey"))
        self._locator.detector(blank.image, 40)
        self._describe(blank, _WHOLE_CROP, enrolling=True)

    def read(
        self,
        data: bytes | DecodedImage,
        *,
        detect: bool = True,
        face: FaceChoice | None = None,
        assume_upright: bool = False,
        max_yaw: float = PROFILE_YAW,
        every_size: bool = False,
        liveness: LivenessMeter | None = None,
        timings: dict[str, float] | None = None,
    ) -> list[Face]:
        """The faces, the chosen one first. Over MAX_FACES means that there may be more, which were not read.

        A head that is turned by more than `max_yaw` degrees has a flaw. `timings` receives each stage's seconds.
        Small faces are sought only if there is no large one, unless `every_size` is set for an upright picture.
        """
        if not 0 <= max_yaw <= 90:
            raise InvalidValueError(f"max_yaw must be from 0 to 90 degrees, not {max_yaw}.")
        limits = replace(quality.AT_THE_DOOR, yaw=max_yaw)
        photo, locations = _locate(self._locator, data, detect, face, timings, assume_upright, every_size)
        faces = []
        for location in locations:
            with _timed(timings, "align"):
                crop, gain = _cut(self._locator, photo, location)
            with _timed(timings, "views"):
                found, _ = self._describe(crop, location, gain, limits)
            if liveness:  # now, while the photo is decoded at this face's size
                with _timed(timings, "liveness"):
                    tilt = float(np.angle(location.to_photo.factor, deg=True))
                    figure = liveness.measure(photo, location.box, tilt) if detect else NO_DETECTION
                found = replace(found, liveness=figure)
            faces.append(found)
        return faces

    def read_for_enrolment(self, data: bytes, *, detect: bool = True, face: FaceChoice | None = None) -> EnrolmentFace:
        photo, chosen = _face_to_enrol(self._locator, data, detect, face)
        crop, gain = _cut(self._locator, photo, chosen, enrolling=True)
        found, measures = self._describe(crop, chosen, gain, quality.AT_ENROLMENT, enrolling=True)
        if found.flaw:
            raise LowQualityError(found.flaw.advice, found.flaw.reason)
        weakness = quality.find_flaw(measures, quality.WITHOUT_WARNING)
        if detect and found.covering != "none" and not chosen.convincing:  # an animal's muzzle can pass for a mask
            weakness = weakness or quality.MAYBE_NOT_A_FACE
        return EnrolmentFace(found, found.crop.to_png(), weakness)

    def other_crops(self, data: bytes, *, detect: bool = True, face: FaceChoice | None = None) -> Iterator[bytes]:
        """The crops that enrolment would store with other corrections, or with the classic detector."""
        for chosen, corrections in product(dict.fromkeys((self._set, Classic(self._cache_dir))), adapters.VERSIONS):
            if (chosen.name, corrections) != (self.networks, self.corrections):
                locator = Locator(chosen.detector(), cache.load("inspector", self._cache_dir, corrections=corrections))
                with suppress(ImageError):
                    photo, location = _face_to_enrol(locator, data, detect, face)
                    yield _cut(locator, photo, location, enrolling=True)[0].to_png()

    def describe(self, crop: bytes) -> Views:
        """The views of a stored crop, the same as at its enrolment if the fingerprint is."""
        return self._describe(Crop.from_png(crop), _WHOLE_CROP, enrolling=True)[0].views

    def reread(self, crop: bytes) -> Face:
        """A stored crop as a probe."""
        return self._describe(Crop.from_png(crop), _WHOLE_CROP)[0]

    def _describe(
        self,
        crop: Crop,
        location: Location,
        gain: int = 1,
        limits: quality.Limits = quality.AT_THE_DOOR,
        enrolling: bool = False,
    ) -> tuple[Face, quality.Measures]:
        # An enrolled face is inspected in its crop, so that the stored crop gives the same views again.
        inspection = (None if enrolling else location.inspection) or inspect(self._inspector, crop.image, TO_CROP)
        grey = np.asarray(crop.region(TIGHT_BOX).convert("L"))
        measures = quality.measure(grey, gain, inspection, location)
        flaw = quality.find_flaw(measures, limits)
        blanks = [combined(inspection.covering, other) for other in (COVERINGS if enrolling else COVERINGS[:1])]
        profile = location.is_profile and not flaw
        hard = enrolling or profile or inspection.covering != "none"
        embeddings = {
            blank: self._embed(crop, blank, thorough=hard and blank == blanks[0], profile=profile)
            for blank in set(blanks)
        }
        views = Views(inspection.covering, texture_of_crop(grey), np.stack([embeddings[blank] for blank in blanks]))
        landmarks = location.to_photo(inspection.landmarks)
        return Face(location.box, location.probability, flaw, landmarks, crop, views, round(measures.yaw, 1)), measures


def _locate(
    locator: Locator,
    data: bytes | DecodedImage,
    detect: bool,
    face: FaceChoice | None,
    timings: dict[str, float] | None,
    upright: bool = False,
    every_size: bool = False,
) -> tuple[DecodedImage, list[Location]]:
    if face not in (None, "largest", "center"):
        raise InvalidValueError(f"face must be 'largest' or 'center', not {face!r}.")
    with _timed(timings, "decode"):
        photo = data if isinstance(data, DecodedImage) else open_photo(data)
        locator.prepare(photo, detect)
    with _timed(timings, "detect"):
        if not detect:
            return photo, [locator.declared(photo)]
        return photo, locator.detect(photo, upright, central=face == "center", every_size=every_size)


def _cut(locator: Locator, photo: DecodedImage, location: Location, enrolling: bool = False) -> tuple[Crop, int]:
    """The face's crop, and the gain with which a very dark photo was lifted for it."""
    scale = min(_ENOUGH_DETAIL / location.to_photo.scale, 1)
    image, from_photo = reduced(photo, scale)
    placed = as_found = image, from_photo @ location.to_photo
    if from_photo.scale == 1 and mending.is_combed(*placed):
        placed = mending.one_field(*placed)
    # An enrolled face that is merely narrow or wide would be spoilt for good.
    narrowest, widest = locator.detector.usual_breadths
    if not (enrolling or narrowest <= location.breadth <= widest):
        placed = mending.reshaped(*placed, location.breadth, widest)
    if placed is not as_found and not location.is_profile:
        placed = placed[0], locator.settle(*placed).to_image
    return Crop.cut(*placed), exposure_gain(photo.at_least(scale))


def _face_to_enrol(
    locator: Locator, data: bytes, detect: bool, face: FaceChoice | None
) -> tuple[DecodedImage, Location]:
    photo, locations = _locate(locator, data, detect, face, None)
    if len(locations) > MAX_FACES:
        raise TooManyFacesError(f"The picture shows more than {MAX_FACES} faces. Crop it to the one that matters.")
    # A profile cannot be enrolled, so it is never the one that is meant.
    chosen, *others = [each for each in locations if not each.is_profile] or locations[:1]
    rivals = sum(_area(other) > _LIKE_SIZE * _area(chosen) for other in others)
    if rivals and face is None:
        raise MultipleFacesError(
            f"The picture shows {rivals + 1} faces of like size. Crop it, or set face=largest or face=center."
        )
    return photo, chosen


def _area(location: Location) -> float:
    return location.to_photo.scale**2


@contextmanager
def _timed(timings: dict[str, float] | None, stage: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    if timings is not None:
        timings[stage] = timings.get(stage, 0.0) + time.perf_counter() - start
