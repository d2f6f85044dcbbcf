"""What a change costs in a gallery of 10,000 generated people, through two real servers on each database.

For another size or one database: python -m benchmarks.changes [--people N] [--enrolments N] [--database NAME]
"""

import argparse
import json
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np
import psutil
import psycopg

from benchmarks.scenes import camera_frames, photo, reader_of, rows, seconds, server_in
from benchmarks.serving import Door
from dlrr_face.errors import ImageError
from dlrr_face_service.service import Service
from dlrr_face_service.settings import Settings
from dlrr_face_service.store.opening import open_database
from dlrr_face_service.store.records import COMMAND_LINE
from tests.faces import NETWORKS
from tests.service.crowds import generated, store
from tests.service.databases import throwaway_postgres
from tests.service.server import wait_until
from tests.service.traces import files_holding, pieces_of

DATABASES = ("sqlite", "postgres")
SECONDS_APART = 2
# Long enough for a run that the last enrolment sets off to begin.
AFTERWARDS_SECONDS = 5
# A probe for the newcomer is itself load, so the time to know them is overstated by up to this.
ASK_AGAIN_SECONDS = 0.25


def newcomers(reader, count):
    """Real people, with up to five photos each that can be enrolled."""
    photos = defaultdict(list)
    for row in rows("photos", "enroll"):
        if len(photos) < count or row["subject"] in photos:
            with suppress(ImageError):
                reader.read_for_enrolment(photo(row), face="center")
                photos[row["subject"]].append(photo(row))
    return [(name, theirs[:5]) for name, theirs in photos.items()]


def latencies_during(servers, frames, work):
    """Of one client that asks each server in turn without a pause; and what `work` returned."""
    took = []
    with ExitStack() as stack:
        doors = [stack.enter_context(closing(Door(server.port))) for server in servers]
        working = stack.enter_context(ThreadPoolExecutor(1)).submit(work)
        while not working.done():
            took += [seconds(door.identify, frames[len(took) // len(doors) % len(frames)]) for door in doors]
    return took, working.result()


def enrol_in_turn(servers, people):
    """For each, the seconds from the enrolment's reply until every server has named them."""
    known, start = [], time.monotonic()
    for number, (name, photos) in enumerate(people):
        time.sleep(max(0, start + number * SECONDS_APART - time.monotonic()))
        servers[number % len(servers)].enroll(name, *photos, face="center").raise_for_status()
        enrolled = time.monotonic()
        for server in servers:
            while server.identify(photos[0], face="center").json()["subject"] != name:
                assert time.monotonic() < enrolled + 60, f"{name} is not known"
                time.sleep(ASK_AGAIN_SECONDS)
        known.append(time.monotonic() - enrolled)
    time.sleep(AFTERWARDS_SECONDS)
    wait_until(lambda: servers[0].client.get("/train").json()["state"] == "idle")
    return known


def bytes_written(servers, url):
    """By the servers to any file. On PostgreSQL also the whole server's write-ahead log, and the tables' growth."""
    written = sum(psutil.Process(server.process.pid).io_counters().write_bytes for server in servers)
    if url:
        with psycopg.connect(url) as connection:
            query = "SELECT pg_current_wal_lsn() - '0/0' + pg_database_size(current_database())"
            written += int(connection.execute(query).fetchone()[0])
    return written


def cpu_seconds(server):
    return sum(psutil.Process(server.process.pid).cpu_times()[:2])


def restart_after_an_erasure(servers, database, erased, survivor):
    first, (name, photos) = servers[0], survivor
    figures = {"erasure_s": seconds(lambda: first.client.delete(f"/subjects/{erased.subject}").raise_for_status())}
    for server in servers:
        server.kill()
    figures |= {"restart_s": seconds(first.start), "restart_cpu_s": cpu_seconds(first)}
    assert first.identify(photos[0], face="center").json()["subject"] == name, "the restart forgot a newcomer"
    traces, artifact = pieces_of(erased.views.to_bytes()), b"".join(database.artifact_chunks())
    assert not any(piece in artifact for piece in traces), "the artifact holds the erased person"
    assert not files_holding(traces, first.folder), "a file holds the erased person"
    return figures


def measure_on(kind, people, enrolments):
    reader = reader_of()
    frames, joining = camera_frames(reader, (640, 480)), newcomers(reader, enrolments)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(throwaway_postgres()) if kind == "postgres" else None
        settings = Settings(
            data_dir=folder / "data", model_dir=folder / "models", database_url=url, networks_dir=NETWORKS
        )
        database = stack.enter_context(closing(open_database(settings)))
        store(database, generated(people, reader.fingerprint), reader.fingerprint)
        with Service(settings) as service:
            service.trainer.train(by=COMMAND_LINE)
        del service  # and its model
        artifact = sum(map(len, database.artifact_chunks()))
        servers = [stack.enter_context(server_in(folder, database_url=url or "")) for _ in range(2)]

        idle, _ = latencies_during(servers, frames, lambda: time.sleep(enrolments * SECONDS_APART / 5))
        before, published = bytes_written(servers, url), database.counters().published
        busy, known = latencies_during(servers, frames, lambda: enrol_in_turn(servers, joining))
        idle_p95, busy_p95 = (1000 * np.percentile(each, 95) for each in (idle, busy))
        figures = {
            "enrolments": len(known),
            "known_everywhere_median_s": np.median(known),
            "known_everywhere_worst_s": max(known),
            "artifact_mb": artifact / 2**20,
            "artifacts_worth_written": (bytes_written(servers, url) - before) / artifact,
            "artifact_replaced": database.counters().published != published,
            "idle_p95_ms": idle_p95,
            "busy_p95_ms": busy_p95,
            "busy_over_idle": busy_p95 / idle_p95,
        }
        figures |= restart_after_an_erasure(servers, database, next(generated(1, reader.fingerprint)), joining[-1])
    return {name: round(float(value), 2) for name, value in figures.items()}


def measure(people=10_000, enrolments=100, databases=DATABASES):
    return {kind: measure_on(kind, people, enrolments) for kind in databases}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--people", type=int, default=10_000)
    parser.add_argument("--enrolments", type=int, default=100)
    parser.add_argument("--database", choices=DATABASES, action="append")
    options = parser.parse_args()
    print(json.dumps(measure(options.people, options.enrolments, options.database or DATABASES), indent=2))


if __name__ == "__main__":
    main()
