"""What each part adds on the protocols, how true the scores are, and how well faces and coverings are found."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.scenes import FIGURES, network_set, options, percent, photo, reader_of, rows
from dlrr_face.errors import ImageError
from dlrr_face.evaluation.plotting import new_figure
from dlrr_face.recognition.fusion import against_rivals
from dlrr_face.recognition.texture_model import TextureModel
from dlrr_face.recognition.training import Sample, train, tuned
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.features.views import Views

PROTOCOLS = ("photos", "masks", "sunglasses", "disguise")
ASKED = np.geomspace(0.001, 0.1, 9)
READER = reader_of()
EMBED = network_set().embedder(READER.corrections)


@cache
def read(path, enrolling):
    """A photo's views, and its views if coverings went unnoticed. None if it has no usable face."""
    row = {"path": path}
    try:
        if enrolling:
            face = READER.read_for_enrolment(photo(row), **options(row)).face
        else:
            face = READER.read(photo(row), **options(row))[0]
    except ImageError:
        return None
    whole = face.views.embedding if face.covering == "none" else EMBED(face.crop, "none")
    return None if face.flaw else (face.views, Views("none", face.views.texture, np.tile(whole, (len(COVERINGS), 1))))


def trained(protocol, kind):
    usable = [(row, read(row["path"], True)) for row in rows(protocol, "enroll")]
    samples = [Sample(row["path"], row["subject"], views[kind]) for row, views in usable if views]
    return train(samples, fingerprint=READER.fingerprint)


def without_p(model):
    """Z = I, so that P takes nothing away."""
    dictionary = model.textures.dictionary
    identity = np.eye(dictionary.z_rows.shape[1], dtype=np.float32)[
        np.arange(len(dictionary.starts)) - dictionary.starts
    ]
    return tuned(
        replace(
            model, textures=TextureModel.of(model.gallery, model.textures.mean, replace(dictionary, z_rows=identity))
        )
    )


def outcomes(protocol, model, kind=0, texture_weight=None):
    """For each probe and stranger: whether it is a stranger, whether the right person came first, and the score."""
    results = []
    for row in rows(protocol, "probe", "stranger"):
        first, score = None, -np.inf
        if views := read(row["path"], False):
            tuning = model.tunings[COVERINGS.index(views[kind].covering)]
            fusion = tuning.fusion if texture_weight is None else replace(tuning.fusion, texture_weight=texture_weight)
            strengths = against_rivals(fusion(model.evidence(views[kind])))
            first = model.gallery.subjects[strengths.argmax()]
            # The calibration holds for the learned weights only, and a lone view's strengths rank as they are.
            score = (
                tuning.calibration.score(strengths.max(), len(strengths)) if texture_weight is None else strengths.max()
            )
        results.append((row["role"] == "stranger", first == row["subject"], score))
    return map(np.array, zip(*results, strict=True))


def rank1_and_dir(stranger, right, scores):
    cut = np.sort(scores[stranger])[-1 - stranger.sum() // 100]
    return percent(right[~stranger]), percent((right & (scores > cut))[~stranger])


def coverings_found():
    """By the kind of probe or stranger. "lost" is no face, or one with a flaw."""
    table = defaultdict(Counter)
    for protocol in (*PROTOCOLS, "orl"):
        for row in rows(protocol, "probe", "stranger"):
            folder, views = row["path"].split("/")[0], read(row["path"], False)
            kind = f"{folder} {row['path'].split('-')[-1].split('.')[0]}" if folder.startswith("yaleb") else folder
            table[kind][views[0].covering if views else "lost"] += 1
    return table


def plot(measured):
    figure = new_figure()
    axes = figure.subplots()
    axes.plot(ASKED, ASKED, color="grey", linestyle=":", label="as asked")
    for protocol, rates in measured.items():
        axes.plot(ASKED, np.where(rates > 0, rates, np.nan), marker="o", label=protocol)
    axes.set(xscale="log", yscale="log", xlabel="false accept rate asked for", ylabel="strangers accepted")
    axes.legend()
    figure.savefig(FIGURES / "calibration.svg")


def measure():
    figures, measured = {}, {}
    for protocol in PROTOCOLS:
        model = trained(protocol, 0)
        stranger, right, scores = outcomes(protocol, model)
        measured[protocol] = np.mean(scores[stranger, None] >= -np.log10(ASKED), axis=0)
        figures[protocol] = {
            "all together": rank1_and_dir(stranger, right, scores),
            "texture alone": rank1_and_dir(*outcomes(protocol, model, texture_weight=1.0)),
            "embedding alone": rank1_and_dir(*outcomes(protocol, model, texture_weight=0.0)),
            "without P": rank1_and_dir(*outcomes(protocol, without_p(model))),
            "without covering handling": rank1_and_dir(*outcomes(protocol, trained(protocol, 1), kind=1)),
            "texture weights": [tuning.fusion.texture_weight for tuning in model.tunings],
            "accepted when 1% is asked": percent(scores[stranger] >= 2),
        }
    plot(measured)
    return figures | {"coverings": coverings_found()}
