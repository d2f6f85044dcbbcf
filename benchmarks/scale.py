"""Cost against the size of the gallery, with generated views: five photos a person. It says nothing of accuracy."""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.scenes import FIGURES, camera_frames, identifier, median_ms, seconds
from dlrr_face.evaluation.plotting import new_figure
from dlrr_face.recognition.artifact import write_model
from dlrr_face.recognition.background import background_for
from dlrr_face.recognition.training import Sample, train
from dlrr_face.vision.describing import texture
from dlrr_face.vision.describing.views import Views
from dlrr_face.vision.reader import FaceReader

PEOPLE = (147, 1000, 3000, 10_000)


def generated(people, fingerprint, first=0):
    rng, mean = np.random.default_rng(first), background_for(fingerprint).mean
    for person in range(first, first + people):
        embeddings = mean + rng.normal(0, 0.045, 128) + rng.normal(0, 0.025, (5, *mean.shape))
        textures = rng.integers(-45, 45, texture.LENGTH, np.int8) + rng.integers(-80, 80, (5, texture.LENGTH), np.int8)
        for number in range(5):
            yield Sample(f"{person}-{number}", str(person), Views("none", textures[number], embeddings[number]))


def cost(people, frames):
    reader = FaceReader()
    fingerprint = reader.fingerprint
    model = train(generated(people, fingerprint), fingerprint=fingerprint)
    figures = {
        "training_s": model.summary.training_seconds,
        "peak_memory_mb": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
        "identify_ms": median_ms(identifier(reader, model), frames),
    }
    grown = [*model.samples(), *generated(1, fingerprint, first=people)]
    figures["adding_one_s"] = round(seconds(lambda: train(grown, fingerprint=fingerprint, previous=model)), 2)
    with tempfile.TemporaryFile() as file:
        write_model(model, file)
        return figures | {"artifact_mb": round(file.tell() / 2**20)}


def plot(figures):
    figure = new_figure(10, 3.2)
    titles = {"training_s": "training, s", "identify_ms": "bytes to verdict, ms", "peak_memory_mb": "peak memory, MB"}
    for axes, (name, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        axes.plot(list(figures), [each[name] for each in figures.values()], marker="o")
        axes.set(title=title, xlabel="people, five photos each", ylim=(0, None))
    figure.savefig(FIGURES / "scale.svg")


def measure():
    frames, figures = camera_frames(FaceReader(), (640, 480)), {}
    for people in PEOPLE:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # so that each peak is its own
            figures[people] = pool.submit(cost, people, frames).result()
    plot(figures)
    return figures | {"largest_over_147": round(figures[PEOPLE[-1]]["identify_ms"] / figures[147]["identify_ms"], 2)}
