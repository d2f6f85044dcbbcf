"""Real faces read once, and pictures made from them."""

import io
from functools import cache

import numpy as np
import pytest
from PIL import Image

from dlrr_face.recognition.training import Sample, train
from dlrr_face.vision.drawn_coverings import draw_covering
from dlrr_face.vision.reader import FaceReader
from tests.faces import NETWORKS, needs_networks, orl_people

PEOPLE = list(orl_people())
KNOWN, STRANGERS = PEOPLE[:12], PEOPLE[12:]
with_both_sets = pytest.mark.parametrize("networks", ["classic", pytest.param("modern", marks=needs_networks)])


@cache
def reader(networks="classic"):
    return FaceReader(networks=NETWORKS if networks == "modern" else None)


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


def face_in(image, networks="classic", **options):
    return reader(networks).read(png(image), **options)[0]


@cache
def _portrait_read(name, number, networks, enrolling):
    picture = png(portrait(name, number))
    return reader(networks).read_for_enrolment(picture).face if enrolling else reader(networks).read(picture)[0]


def probe(name, number, networks="classic"):
    return _portrait_read(name, number, networks, False)


def sample(name, number, networks="classic"):
    return Sample(f"{name}-{number}", name, _portrait_read(name, number, networks, True).views)


def trained(samples, networks="classic", **options):
    return train(samples, fingerprint=reader(networks).fingerprint, **options)


def gallery(names=KNOWN, each=3, networks="classic"):
    return [sample(name, number, networks) for name in names for number in range(each)]


@cache
def _model(networks):
    return trained(gallery(networks=networks), networks)


def model(networks="classic"):
    return _model(networks)
