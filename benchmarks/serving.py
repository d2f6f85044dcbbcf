"""The real server with 147 people: HTTP's cost, many clients, training meanwhile, start-up and memory."""

import http.client
import statistics
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import cycle, islice

import numpy as np
import psutil

from benchmarks.scenes import camera_frames, identifier, photo, reader_of, rows, seconds, server_in
from dlrr_face.recognition.artifact import read_model

REQUESTS = 20_000
CLIENTS = 8


class Door:
    """A client that takes next to nothing of the cores which it shares with the server."""

    def __init__(self, port):
        self._connection = http.client.HTTPConnection("127.0.0.1", port)

    def identify(self, frame):
        body = b'--edge\r\nContent-Disposition: form-data; name="image"; filename="f"\r\n\r\n%b\r\n--edge--\r\n' % frame
        self._connection.request("POST", "/identify", body, {"Content-Type": "multipart/form-data; boundary=edge"})
        reply = self._connection.getresponse()
        assert reply.status == 200, reply.read()
        reply.read()

    def close(self):
        self._connection.close()


def latencies(server, frames, count):
    with closing(Door(server.port)) as door:
        return [seconds(door.identify, frame) for frame in islice(cycle(frames), count)]


def throughput(server, frames, clients, count):
    start = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(lambda _: latencies(server, frames, count // clients), range(clients)))
    return count / (time.perf_counter() - start)


def overhead_ms(server, frames, identify):
    """Each frame goes both ways in turn, so that the machine's drift cancels."""
    with closing(Door(server.port)) as door:
        return 1000 * statistics.median(
            seconds(door.identify, frame) - seconds(identify, frame) for frame in frames * 8
        )


def latencies_while_training(server, frames):
    """Only of requests that began and ended within a run."""
    runs, requests = [], []

    def keep_training():
        for row in rows("photos", "probe")[:8]:
            server.enroll(row["subject"], photo(row), face="center")
            start = time.perf_counter()
            server.train()
            runs.append((start, time.perf_counter()))

    trainer = threading.Thread(target=keep_training)
    trainer.start()
    with closing(Door(server.port)) as door:
        while trainer.is_alive():
            requests.append((time.perf_counter(), seconds(door.identify, frames[len(requests) % len(frames)])))
    return [took for began, took in requests if any(start < began and began + took < end for start, end in runs)]


def megabytes(server):
    return round(psutil.Process(server.process.pid).memory_info().rss / 2**20, 1)


def measure():
    reader = reader_of()
    frames = camera_frames(reader, (640, 480))
    with tempfile.TemporaryDirectory() as folder, server_in(folder, auto_train=False) as server:
        for row in rows("photos", "enroll"):
            server.enroll(row["subject"], photo(row), face="center")
        server.train()
        figures = {"memory_after_enrolling_and_training_mb": megabytes(server)}
        starts = []
        for _ in range(5):
            server.stop()
            starts.append(seconds(server.start))
        figures["start_to_ready_s"] = statistics.median(starts)
        with (server.folder / "models" / "model.joblib").open("rb") as file:
            identify = identifier(reader, read_model(file))

        idle = latencies(server, frames, 200)
        figures["http_overhead_ms"] = overhead_ms(server, frames, identify)
        figures["one_client_per_s"] = throughput(server, frames, 1, 240)
        figures["eight_clients_per_s"] = throughput(server, frames, CLIENTS, 800)
        figures["eight_over_one"] = figures["eight_clients_per_s"] / figures["one_client_per_s"]
        figures["memory_before_mb"] = megabytes(server)
        throughput(server, frames, CLIENTS, REQUESTS)
        figures["memory_after_mb"] = megabytes(server)
        busy = latencies_while_training(server, frames)
        figures["idle_p95_ms"], figures["training_p95_ms"] = (1000 * np.percentile(each, 95) for each in (idle, busy))
        figures["requests_during_training"] = len(busy)
    return {name: round(float(value), 2) for name, value in figures.items()}
