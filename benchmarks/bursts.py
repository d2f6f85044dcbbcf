"""The `camera` protocol with five frames simulated from each picture: new noise, blur and a small shift in each."""

import io

import numpy as np
from PIL import Image, ImageChops, ImageFilter

from benchmarks.scenes import camera_script, enrolled, face_or_none, percent, photo, reader_of, rows
from dlrr_face.recognition.burst import joined
from dlrr_face.recognition.training import train

FRAMES, STRANGERS = 5, 400


def frames_of(row, effect, rng):
    """The effect is drawn once, since a cap or a lens stays as it is through a burst."""
    camera = camera_script()
    picture = Image.open(io.BytesIO(effect(Image.open(io.BytesIO(photo(row))).convert("RGB"), rng))).convert("RGB")
    for _ in range(FRAMES):
        moved = ImageChops.offset(picture, *rng.integers(-4, 5, 2).tolist())
        pixels = np.asarray(moved.filter(ImageFilter.GaussianBlur(rng.uniform(0, 1.5))))
        yield camera.jpeg(pixels + rng.normal(0, rng.uniform(3, 10), pixels.shape))


def measure():
    reader, rng, effects = reader_of(), np.random.default_rng(0), camera_script().EFFECTS
    model = train(enrolled(reader, "photos"), fingerprint=reader.fingerprint)

    def named(faces):
        found = [face for face in faces if face]
        return found and model.judge([joined(found, reader.fingerprint)[0]])[0].subject

    figures = {}
    for role, chosen in {
        "enrolled": rows("photos", "probe"),
        "strangers": rows("photos", "stranger")[:STRANGERS],
    }.items():
        outcomes = {"one_frame": [], "burst": [], "one_frame_five_times": []}
        for number, row in enumerate(chosen):
            faces = [face_or_none(reader, frame) for frame in frames_of(row, effects[number % len(effects)], rng)]
            answers = [named([face]) for face in faces], [named(faces)], [named(faces[:1] * FRAMES)]
            for outcome, names in zip(outcomes.values(), answers, strict=True):
                outcome += [name == row["subject"] if role == "enrolled" else bool(name) for name in names]
        figures[f"{role}_accepted"] = {kind: percent(flags, 2) for kind, flags in outcomes.items()}
    return figures
