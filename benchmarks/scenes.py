"""The galleries and pictures that the benchmarks share."""

import csv
import io
import os
import runpy
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from sklearn.datasets import load_sample_images

from dlrr_face.errors import ImageError
from dlrr_face.recognition.training import Sample
from dlrr_face.vision.network_sets import Classic, Modern
from dlrr_face.vision.reader import FaceReader
from tests.faces import FACE_SETS, NETWORKS
from tests.service.server import Server

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
CHOSEN_SET = "classic" if os.environ.get("DLRR_NETWORKS") == "classic" else "modern"


def reader_of(networks=CHOSEN_SET):
    return FaceReader(networks=NETWORKS if networks == "modern" else None)


def network_set():
    return Modern(None, NETWORKS) if CHOSEN_SET == "modern" else Classic(None)


def server_in(folder, **settings):
    return Server(folder, networks=CHOSEN_SET, networks_dir=NETWORKS, **settings)


def rows(protocol, *roles):
    with (FACE_SETS / f"{protocol}.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["role"] in roles]


def photo(row):
    return (FACE_SETS / row["path"]).read_bytes()


def options(row):
    """Yale B's files are tight crops. Elsewhere the labelled person is the one in the middle."""
    return {"detect": False} if row["path"].startswith("yaleb") else {"face": "center"}


def enrolled(reader, protocol):
    samples = []
    for row in rows(protocol, "enroll"):
        with suppress(ImageError):
            views = reader.read_for_enrolment(photo(row), **options(row)).views
            samples.append(Sample(row["path"], row["subject"], views))
    return samples


@cache
def camera_script():
    """The simulated effects of the `camera` protocol, which are kept beside the face sets."""
    return SimpleNamespace(**runpy.run_path(str(FACE_SETS.with_name("bin") / "camera.py")))


def face_or_none(reader, data, **how):
    """The chosen face of a picture, flawed or not."""
    with suppress(ImageError):
        return reader.read(data, **(how or {"face": "center"}))[0]
    return None


def percent(flags, digits=1):
    return round(100 * float(np.mean(flags)), digits)


def camera_frames(reader, size, count=30):
    """JPEGs of one person at a door: a probe photo as high as the frame, before a wall, with a sensor's grain.

    The grain matters, since it is what makes a large JPEG slow to decode.
    """
    width, height = size
    alone = (row for row in rows("photos", "probe")[::7] if len(reader.read(photo(row))) == 1)
    frames = []
    for row, _ in zip(alone, range(count), strict=False):
        frame = Image.new("RGB", size, (110, 115, 120))
        portrait = Image.open(FACE_SETS / row["path"]).resize((height, height), Image.Resampling.BICUBIC)
        frame.paste(portrait, ((width - height) // 2, 0))
        frames.append(_as_from_a_camera(frame))
    return frames


def cluttered_walls(size, count=20):
    """JPEGs of nobody: two photos of a temple and a flower, behind drawn notices, shelves and knobs."""
    rng, photos, frames = np.random.default_rng(0), load_sample_images().images, []
    for number in range(count):
        frame = Image.fromarray(photos[number % 2]).resize(size, Image.Resampling.BICUBIC)
        pen = ImageDraw.Draw(frame)
        for _ in range(40):
            corner, colour = rng.uniform(0, size), tuple(rng.integers(0, 256, 3).tolist())
            shape = pen.rectangle if rng.random() < 0.7 else pen.ellipse
            shape([*corner, *(corner + rng.uniform(8, 90, 2))], colour, "black")
            pen.text(corner + 4, f"Room {rng.integers(900)}", "white", font_size=int(rng.integers(8, 20)))
        frames.append(_as_from_a_camera(frame.filter(ImageFilter.GaussianBlur(0.7))))
    return frames


def _as_from_a_camera(frame):
    grain, file = np.random.default_rng(0).standard_normal((frame.height, frame.width, 1), np.float32) * 3, io.BytesIO()
    Image.fromarray((np.asarray(frame) + grain).clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=92)
    return file.getvalue()


def seconds(call, *arguments):
    start = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - start


def identifier(reader, model):
    """From bytes to a verdict."""
    return lambda data: model.judge(reader.read(data))[0]
