"""From bytes to a verdict with 147 people, beside face_recognition, and for a phone's 12 megapixels."""

import json
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from benchmarks.scenes import camera_frames, enrolled, identifier, median_ms
from dlrr_face.recognition.training import train
from dlrr_face.vision.reader import FaceReader

PEER = Path(os.environ.get("PEER_VENV", ".venv-peer")) / "bin" / "python"


def peer_figures(frames):
    with tempfile.TemporaryDirectory() as folder:
        for number, frame in enumerate(frames):
            (Path(folder) / f"{number}.jpg").write_bytes(frame)
        # The peer may use every core, as it would by default.
        environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
        command = [PEER, "-P", Path(__file__).with_name("peer.py"), folder]
        return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def measure():
    reader = FaceReader()
    identify = identifier(reader, train(enrolled(reader, "photos"), fingerprint=reader.fingerprint))
    small, large = camera_frames(reader, (640, 480)), camera_frames(reader, (4000, 3000), 12)
    ours, phone, stages = median_ms(identify, small), median_ms(identify, large), {}
    for frame in small:
        reader.read(frame, timings=stages)
    figures = {
        "ours_ms": ours,
        "stages_ms": {stage: round(1000 * total / len(small), 2) for stage, total in stages.items()},
        "phone_ms": phone,
        "phone_file_mb": round(statistics.median(map(len, large)) / 1e6, 1),
        "phone_over_ours": round(phone / ours, 2),
    }
    if not PEER.exists():
        return figures | {"peer": "not installed: run benchmarks/install_peer.sh"}
    peer = peer_figures(small)
    return figures | peer | {name.replace("_ms", "_over_ours"): round(ms / ours, 2) for name, ms in peer.items()}
