"""The time that liveness adds for a face, and how many real faces it would refuse, by set and by group.

For a quick look, `python -m benchmarks.liveness 20` takes that many photos of each.
"""

import io
import json
import statistics
import sys
from collections import Counter
from contextlib import suppress

import numpy as np
from PIL import Image

from benchmarks.scenes import camera_frames, photo, reader_of, rows
from dlrr_face.errors import ImageError
from dlrr_face.vision.liveness.meter import LivenessMeter, flaw_of
from tests.faces import NETWORKS

GROUPS = ("women", "men", "east-asian-names")


def at_the_door(protocol, folder=""):
    return [row for row in rows(protocol, "probe", "stranger") if row["path"].startswith(folder)]


def at_night(row):
    """Simulated: dimmed, with a sensor's noise."""
    pixels, file = np.asarray(Image.open(io.BytesIO(photo(row))).convert("RGB")), io.BytesIO()
    noisy = 0.6 * pixels + np.random.default_rng(0).normal(0, 15, pixels.shape)
    Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=70)
    return file.getvalue()


def refusals(reader, meter, chosen, most, picture=photo):
    """Of the faces that are good enough to judge, from photos spread over the whole list."""
    causes = Counter()
    for index in np.linspace(0, len(chosen) - 1, min(most, len(chosen)), dtype=int):
        with suppress(ImageError):
            face = reader.read(picture(chosen[index]), face="center", liveness=meter)[0]
            if not face.flaw:
                flaw = flaw_of(face.liveness)
                causes[flaw.reason if flaw else "live"] += 1
    faces = causes.total()
    return {
        "faces": faces,
        "refused_percent": round(100 * (1 - causes["live"] / faces), 1) if faces else None,
        **causes,
    }


def added_ms(reader, meter, frames):
    """The median of the stage itself, which includes any decoding that it causes."""
    spent = []
    for frame in frames * 3:
        faces = reader.read(frame, liveness=meter, timings=(timings := {}))
        if all(isinstance(face.liveness, float) for face in faces):  # The networks ran.
            spent.append(timings["liveness"] / len(faces))
    return round(1000 * statistics.median(spent), 2)


def measure(most=600):
    reader, meter = reader_of(), LivenessMeter(NETWORKS)
    sets = {
        "photos": at_the_door("photos"),
        "real masks": at_the_door("masks", "mfr2"),
        "drawn masks": at_the_door("masks", "lfw-masked"),
        "drawn sunglasses": at_the_door("sunglasses"),
        "orl": at_the_door("orl"),
    }
    by_set = {name: refusals(reader, meter, chosen, most) for name, chosen in sets.items()}
    return {
        "networks": reader.networks,
        "added_ms_a_face": {
            "{} x {}".format(*size): added_ms(reader, meter, camera_frames(reader, size, min(most, 30)))
            for size in ((640, 480), (1920, 1080))
        },
        "by_set": by_set | {"simulated night": refusals(reader, meter, sets["photos"], most, at_night)},
        "by_group": {group: refusals(reader, meter, at_the_door(group), most) for group in GROUPS},
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:]))))
