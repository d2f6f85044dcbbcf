"""Generated stand-ins for the data sets, laid out like the real ones."""

import numpy as np
from PIL import Image

from dlrr_face.evaluation.paper.datasets import FaceSet

SHAPE = (24, 21)
# Images this small need a larger λ than the paper's.
LAMBDAS = (0.1, 0.5)


def generated_faces(people, shots):
    """Each person is a mix of two patterns of their own, with a little noise."""
    rng = np.random.default_rng(0)
    patterns = rng.uniform(size=(people, 2, np.prod(SHAPE))) ** 3
    images = rng.uniform(10, 120, (people, shots, 2)) @ patterns + rng.uniform(0, 10, (people, shots, np.prod(SHAPE)))
    return FaceSet.of(images.reshape(-1, *SHAPE).astype(np.uint8), np.repeat(np.arange(people), shots))


def write_yale(folder, people=3, shots=20):
    faces = generated_faces(people, shots)
    for index, image in enumerate(faces.images):
        person = f"yaleB{index // shots + 1:02}"
        (folder / person).mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(folder / person / f"{person}_P00A+{index % shots:03}E+00.pgm")
    return faces


def write_ar(folder, men, women):
    """Names come in both cases and both formats."""
    people = [f"{sex}-{number + 1:03}" for sex, count in (("m", men), ("w", women)) for number in range(count)]
    faces = generated_faces(len(people), 26)
    for index, image in enumerate(faces.images):
        name = f"{people[index // 26]}-{index % 26 + 1:02}.{'bmp' if index % 3 else 'pgm'}"
        Image.fromarray(image).save(folder / (name.upper() if index % 2 else name))
    return faces
