"""Whether the rate holds when a small gallery and its strangers are alike: in age and gender, headwear or camera."""

import io
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
from PIL import Image, ImageDraw
from scipy.stats import beta

from benchmarks.messy import enrolled_rows
from benchmarks.scenes import face_or_none, percent, photo, reader_of, rows
from dlrr_face.errors import ImageError
from dlrr_face.recognition.background import background_for
from dlrr_face.recognition.training import Sample, train
from fitting import background, people
from tests.faces import FACE_SETS

HOUSEHOLD, SPLITS = 3, 5
TEAM, STRANGERS = 10, 300
OTHERS, DRAWS = 20, 40
# Each set's level, evenly lit photos.
CAMERAS = {"london": "*_front.jpg", "orl": "[148].pgm", "cmu": "straight*open.png", "yaleb": "*A+00[05]E+[01]0.png"}
# What stays visible of an LFW photo, and the colour of the rest.
HEADWEAR = {
    "scarf": ("ellipse", (87, 87, 163, 179), (26, 25, 39)),
    "hood": ("ellipse", (78, 72, 172, 190), (150, 150, 155)),
    "helmet": ("rectangle", (84, 98, 166, 200), (235, 200, 30)),
}


def by_age(reader):
    """Cross-validated: the background is fitted on half of each group, and the other half meet each other."""
    faces, shipped = people.background_faces(FACE_SETS, reader, 0).uncovered(), background_for(reader.fingerprint)
    probes = {each.photo: face_or_none(reader, photo({"path": each.photo})) for each in faces.groups}
    rng, scores, pairs = np.random.default_rng(0), defaultdict(list), defaultdict(set)
    for _ in range(SPLITS):
        shuffled = sorted(rng.permutation(faces.groups), key=lambda each: each.subject)
        for seen, unseen in ((shuffled[::2], shuffled[1::2]), (shuffled[1::2], shuffled[::2])):
            fitted = background.geometry(background.RECIPES[reader.networks], replace(faces, groups=seen), 0)
            fitted = replace(fitted, offset=shipped.offset, spread=shipped.spread, tail=shipped.tail)
            for group in sorted({each.subject for each in unseen}):
                members = [replace(each, subject=each.photo) for each in unseen if each.subject == group]
                for gallery in in_sets_of(HOUSEHOLD, members):
                    model = train(gallery, fingerprint=reader.fingerprint, background=fitted)
                    for stranger in sorted({each.photo for each in members} - set(model.owners)):
                        scores[group].append(model.judge([probes[stranger]])[0].score)
                        pairs[group] |= {frozenset((stranger, each)) for each in model.owners}
    return {group: let_in(found, len(pairs[group]) / HOUSEHOLD) for group, found in scores.items()}


def by_headwear(reader):
    """Ten people are enrolled in it, with three photos each, and the strangers wear the same."""
    figures = {}
    for name, (shape, box, colour) in HEADWEAR.items():
        opening, cloth = Image.new("L", (250, 250)), Image.new("RGB", (250, 250), colour)
        getattr(ImageDraw.Draw(opening), shape)(box, 255)

        def dressed(data, opening=opening, cloth=cloth):
            Image.composite(Image.open(io.BytesIO(data)), cloth, opening).save(file := io.BytesIO(), "JPEG", quality=90)
            return file.getvalue()

        strangers = [face_or_none(reader, dressed(photo(row))) for row in rows("photos", "stranger")[:STRANGERS]]
        scores = []
        for team in in_sets_of(3 * TEAM, rows("photos", "enroll"))[:8]:
            model = train(enrolled_rows(reader, team, dressed), fingerprint=reader.fingerprint)
            scores += [model.judge([face])[0].score for face in strangers if face]
        figures[name] = let_in(scores, len(scores))
    return figures


def by_camera(reader):
    """Three people are enrolled from one photo each, alone or among people of LFW. The strangers share their camera."""
    figures, others = {}, list(enrolled_rows(reader, rows("photos", "enroll")[: 3 * OTHERS]))
    for name, pattern in CAMERAS.items():
        how, samples, probes = {"detect": name != "yaleb"}, {}, defaultdict(list)
        for path in sorted((FACE_SETS / name).glob(f"*/{pattern}")):
            with suppress(ImageError):
                person, views = path.parent.name, reader.read_for_enrolment(path.read_bytes(), **how).views
                samples.setdefault(person, Sample(person, person, views))
                probes[person].append(reader.read(path.read_bytes(), **how)[0])
        for label, rest in ((name, []), (f"{name} among others", others)):
            rng, scores, pairs = np.random.default_rng(0), [], set()
            for _ in range(DRAWS):
                gallery, strangers = np.split(rng.permutation(list(samples)), [HOUSEHOLD])
                model = train([*(samples[person] for person in gallery), *rest], fingerprint=reader.fingerprint)
                scores += [model.judge([face])[0].score for person in strangers for face in probes[person]]
                pairs |= set(map(frozenset, product(gallery, strangers)))
            figures[label] = let_in(scores, len(pairs) / HOUSEHOLD)
    return figures


def in_sets_of(size, items):
    return [items[start : start + size] for start in range(0, len(items) - size + 1, size)]


def let_in(scores, independent_tries):
    """The interval is Clopper and Pearson's, at 95%. A pair of people who meet again is no new evidence."""
    lax, strict = np.greater_equal(scores, 2), np.greater_equal(scores, 3)
    hits, misses = independent_tries * lax.mean(), independent_tries * (1 - lax.mean())
    interval = np.nan_to_num([beta.ppf(0.025, hits, misses + 1), beta.ppf(0.975, hits + 1, misses)])
    return {"at 1%": percent(lax), "interval": (100 * interval).round(1).tolist(), "at 0.1%": percent(strict, 2)}


def measure():
    reader = reader_of()
    return by_age(reader) | by_headwear(reader) | by_camera(reader)
