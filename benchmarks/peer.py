"""Time face_recognition on the JPEGs in a folder. Runs in the peer's own venv: see install_peer.sh."""

import io
import json
import statistics
import sys
import time
from pathlib import Path

import dlib
import face_recognition
import numpy as np


def identify(data, gallery, upsample):
    image = face_recognition.load_image_file(io.BytesIO(data))
    encodings = face_recognition.face_encodings(image, face_recognition.face_locations(image, upsample))
    return [face_recognition.face_distance(gallery, encoding).argmin() for encoding in encodings]


def main(folder):
    assert dlib.DLIB_USE_BLAS, "a dlib without BLAS would flatter us"
    frames = [path.read_bytes() for path in sorted(folder.glob("*.jpg"))]
    # Its search costs the same whatever the vectors are.
    gallery = np.random.default_rng(0).normal(size=(441, 128))
    figures = {}
    for name, upsample in {"peer_default_ms": 1, "peer_fastest_ms": 0}.items():
        times = []
        for frame in frames * 2:
            start = time.perf_counter()
            if identify(frame, gallery, upsample):  # a frame in which it finds no face would be too quick
                times.append(time.perf_counter() - start)
        figures[name] = round(1000 * statistics.median(times), 2)
    print(json.dumps(figures))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
