"""The real server with 2,377 people: training, identifying, and how soon a newcomer is known."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from benchmarks.scenes import camera_frames, photo, reader_of, rows, seconds, server_in
from benchmarks.serving import Door, megabytes
from tests.service.server import wait_until


def fill(server, protocol):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda row: server.enroll(row["subject"], photo(row), face="center"), rows(protocol, "enroll")))


def measure():
    frames = camera_frames(reader_of(), (640, 480))
    with (
        tempfile.TemporaryDirectory() as folder,
        server_in(f"{folder}/few", auto_train=False) as few,
        server_in(f"{folder}/crowd", auto_train=False) as crowd,
    ):
        fill(few, "photos")
        few.train()
        fill(crowd, "crowd")
        figures = {"training_s": seconds(crowd.train)}
        with closing(Door(few.port)) as first, closing(Door(crowd.port)) as second:
            pairs = [(seconds(first.identify, frame), seconds(second.identify, frame)) for frame in frames * 4]
        figures["few_ms"], figures["crowd_ms"] = (1000 * statistics.median(each) for each in zip(*pairs, strict=True))
        figures["crowd_over_few"] = figures["crowd_ms"] / figures["few_ms"]

        crowd.stop()
        crowd.settings["auto_train"] = True
        figures["start_to_ready_s"] = seconds(crowd.start)
        figures["memory_mb"] = megabytes(crowd)
        newcomer, start = photo(rows("orl", "enroll")[0]), time.perf_counter()
        crowd.enroll("newcomer", newcomer).raise_for_status()
        wait_until(lambda: crowd.identify(newcomer).json()["subject"] == "newcomer")
        figures["newcomer_known_s"] = time.perf_counter() - start
    return {name: round(value, 2) for name, value in figures.items()}
