"""Can the paper's error image, y − Py, find an unknown occluder, and would leaving that out help the embedding?"""

import io

import numpy as np
from PIL import Image
from scipy.ndimage import binary_closing, gaussian_filter
from sklearn.metrics import roc_auc_score

from benchmarks.scenes import camera_script, enrolled, face_or_none, network_set, percent, photo, reader_of, rows
from dlrr_face.recognition.training import train
from dlrr_face.vision.detection.locate import Locator
from dlrr_face.vision.features import texture
from dlrr_face.vision.geometry import TIGHT_BOX
from dlrr_face.vision.networks import cache
from dlrr_face.vision.pixels.crop import MARGIN, Crop
from dlrr_face.vision.pixels.decode import open_photo

PROBES = 100
GRID = (texture.WIDTH, texture.HEIGHT)
BOX = tuple(edge + MARGIN for edge in TIGHT_BOX)


def error_image(model, views):
    """How little the gallery's correction agrees with the face, (height, width)."""
    probe = model.textures.probe(views.texture, 0)
    corrected = model.textures.mean + 40 * model.textures.coder(0, None).corrected(probe)
    agreement = (views.texture / 127 * corrected).reshape(2, *GRID[::-1]).sum(axis=0)
    usual = np.square(model.textures.mean).reshape(2, *GRID[::-1]).sum(axis=0)
    return gaussian_filter(usual - agreement, 4)


def greyed(crop, hidden):
    image = crop.image.copy()
    image.paste((127, 127, 127), BOX, Image.fromarray(hidden).resize((BOX[2] - BOX[0], BOX[3] - BOX[1])))
    return Crop(image)


def measure():
    reader, camera, rng = reader_of(), camera_script(), np.random.default_rng(0)
    model, figures = train(enrolled(reader, "photos"), fingerprint=reader.fingerprint), {}
    locator = Locator(network_set().detector(), cache.load("inspector"))
    for effect in (camera.blocked, camera.cap, camera.hand):
        areas, accepted = [], {"as_it_is": [], "error_image_greyed": [], "true_outline_greyed": []}
        for row in rows("photos", "probe")[::6][:PROBES]:
            clean = Image.open(io.BytesIO(photo(row))).convert("RGB")
            data = effect(clean, rng)
            location = locator.detect(open_photo(data), central=True)[0]
            crop, original = (Crop.cut(each, location.to_photo) for each in (Image.open(io.BytesIO(data)), clean))
            before, after = (np.asarray(each.region(TIGHT_BOX).resize(GRID), float) for each in (original, crop))
            hidden = binary_closing(np.abs(after - before).max(axis=2) > 25, iterations=2)
            face = face_or_none(reader, data)
            error = error_image(model, face.views)
            if 0 < hidden.mean() < 1:
                areas.append(roc_auc_score(hidden.ravel(), error.ravel()))
            # It is even told how much is hidden.
            outlines = error > np.quantile(error, 1 - hidden.mean()), hidden
            faces = [face, *(reader.reread(greyed(crop, outline).to_png()) for outline in outlines)]
            for flags, each in zip(accepted.values(), faces, strict=True):
                flags.append(model.judge([each])[0].subject == row["subject"])
        figures[effect.__name__] = {"area_under_roc": round(float(np.mean(areas)), 2)} | {
            kind: percent(flags) for kind, flags in accepted.items()
        }
    return figures
