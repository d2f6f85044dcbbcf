"""Real faces read once, and pictures made from them."""

import io
from functools import cache

import numpy as np
from PIL import Image

from dlrr_face.recognition.training import Sample, train
from dlrr_face.vision.drawn_coverings import draw_covering
from dlrr_face.vision.reader import FaceReader
from tests.faces import orl_people

PEOPLE = list(orl_people())
KNOWN, STRANGERS = PEOPLE[:12], PEOPLE[12:]


@cache
def reader():
    return FaceReader()


def portrait(name, number=0):
    return Image.open(orl_people()[name][number]).convert("RGB")


def png(image):
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1)
    return file.getvalue()


def frame(size, *placed):
    """A grey wall with each (picture, (left, top)) on it."""
    wall = Image.new("RGB", size, (110, 115, 120))
    for picture, corner in placed:
        wall.paste(picture, corner)
    return wall


def covered(name, number, covering, seed=0):
    picture = portrait(name, number).resize((184, 224), Image.Resampling.BICUBIC)
    return draw_covering(picture, face_in(picture).landmarks, covering, np.random.default_rng(seed))


def face_in(image, **options):
    return reader().read(png(image), **options)[0]


@cache
def probe(name, number):
    return face_in(portrait(name, number))


@cache
def sample(name, number):
    return Sample(f"{name}-{number}", name, reader().read_for_enrolment(png(portrait(name, number))).views)


def trained(samples, **options):
    return train(samples, fingerprint=reader().fingerprint, **options)


def gallery(names=KNOWN, each=3):
    return [sample(name, number) for name in names for number in range(each)]


@cache
def model():
    return trained(gallery())
