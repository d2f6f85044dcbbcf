"""Kill a busy server with SIGKILL again and again, and check after each restart that it kept its promises.

Run: python -m benchmarks.faults [--kills 100] [--seed 0]
"""

import argparse
import itertools
import json
import random
import sqlite3
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

import httpx

from dlrr_face_service.runtime.files import drafts_of
from tests.faces import orl_people
from tests.service.server import PATIENCE_SECONDS, Server
from tests.service.traces import files_holding, pieces_of, unshared

AIMS = ("swapping", "enrolling", "training", "erasing")
PHOTOS_EACH = 2
GALLERY_SIZE = 8


@dataclass
class Person:
    name: str
    photos: list[Path]
    ids: list[str] = field(default_factory=list)
    traces: set[bytes] = field(default_factory=set)

    def crops(self, server):
        return [server.client.get(f"/images/{id}").raise_for_status().content for id in self.ids]


class Ledger:
    """What the server has acknowledged, and the one request that it may or may not have carried out."""

    def __init__(self):
        self.unused = [photos[:PHOTOS_EACH] for photos in orl_people().values()]
        self.numbers = itertools.count()
        self.enrolled: list[Person] = []
        self.erased: list[Person] = []
        self.in_doubt: Person | None = None
        self.totals = Counter()
        self.under_way = {"enrolling": threading.Event(), "erasing": threading.Event()}

    def enroll_one(self, server):
        person = self.in_doubt = Person(f"person {next(self.numbers)}", self.unused.pop(0))
        self.under_way["enrolling"].set()
        reply = server.enroll(person.name, *person.photos).raise_for_status().json()
        person.ids = [image["id"] for image in reply["images"]]
        self.enrolled.append(person)
        self.in_doubt = None
        self.totals["enrolments_acknowledged"] += 1

    def erase_one(self, server):
        person = self.enrolled[0]
        person.traces = pieces_of(*person.crops(server), step=4000)
        self.in_doubt = self.enrolled.pop(0)
        self.under_way["erasing"].set()
        server.client.delete(f"/subjects/{person.name}").raise_for_status()
        self.erased.append(person)
        self.in_doubt = None
        self.totals["erasures_acknowledged"] += 1

    def keep_busy(self, server, rng):
        """Until the server dies. The pauses let runs finish, which an erasure would otherwise overtake."""
        with suppress(httpx.TransportError):
            while True:
                if len(self.enrolled) > GALLERY_SIZE or not self.unused:
                    self.erase_one(server)
                else:
                    self.enroll_one(server)
                if not self.unused:
                    self.unused.append(self.erased.pop(0).photos)
                if rng.random() < 0.3:
                    server.train()

    def settle_doubt(self, server):
        if person := self.in_doubt:
            reply = server.client.get(f"/subjects/{person.name}")
            if reply.status_code == 404:
                self.unused.append(person.photos)
            else:
                person.ids = [image["id"] for image in reply.raise_for_status().json()["images"]]
                assert len(person.ids) == PHOTOS_EACH, f"{person.name} is half there"
                self.enrolled.append(person)
        self.in_doubt = None

    def check(self, server):
        self.settle_doubt(server)
        listed = {each["subject"] for each in server.client.get("/subjects").json()["items"]}
        assert listed == {person.name for person in self.enrolled}, "the gallery is not as acknowledged"
        assert server.client.get("/model").json()["problem"] is None, "the kill damaged the artifact"
        kept = [crop for person in self.enrolled for crop in person.crops(server)]
        if len(kept) > 1:
            first = unshared(pieces_of(kept[0], step=4000), *kept[1:])
            assert files_holding(first, server.folder), "the search misses a crop that is there"
        for person in self.erased:
            assert files_holding(unshared(person.traces, *kept), server.folder) == [], f"bytes of {person.name} remain"
            candidates = server.identify(person.photos[0]).json()["candidates"]
            assert person.name not in {each["subject"] for each in candidates}, f"{person.name} is still known"
        self.unused += [person.photos for person in self.erased]
        self.erased.clear()
        server.train()
        for person in self.enrolled:
            assert server.identify(person.photos[0]).json()["subject"] == person.name, f"{person.name} is not known"


def query(server, statement):
    """Read-only, so that recovering the log is left to the server."""
    with closing(sqlite3.connect(f"{(server.folder / 'data' / 'gallery.db').as_uri()}?mode=ro", uri=True)) as database:
        return database.execute(statement).fetchone()[0]


def is_saving(server):
    return bool(drafts_of(server.folder / "models" / "model.joblib"))


def await_moment(aim, server, ledger, rng, load):
    """Return at a random point of the activity aimed at."""
    begun, spread = {
        "swapping": (lambda: is_saving(server), 0.005),
        "training": (lambda: query(server, "SELECT running FROM training"), 0.05),
        "enrolling": (ledger.under_way["enrolling"].is_set, 0.3),
        "erasing": (ledger.under_way["erasing"].is_set, 0.02),
    }[aim]
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not begun() and not load.done():
        assert time.monotonic() < deadline, f"the server never got to {aim}"
        time.sleep(0.0002)
    time.sleep(rng.uniform(0, spread))


def run(folder, kills, seed):
    """Returns counts of what was done and hit. A broken promise raises an AssertionError."""
    rng, ledger = random.Random(seed), Ledger()
    with Server(folder, quiet_seconds=0.05) as server, ThreadPoolExecutor(1) as pool:
        for aim in itertools.islice(itertools.cycle(AIMS), kills):
            for event in ledger.under_way.values():
                event.clear()
            load = pool.submit(ledger.keep_busy, server, random.Random(rng.random()))
            try:
                await_moment(aim, server, ledger, rng, load)
            finally:
                server.kill()
            load.result()
            server.client.close()
            ledger.totals.update(
                kills=1,
                with_a_change_unanswered=int(ledger.in_doubt is not None),
                with_a_run_under_way=query(server, "SELECT running FROM training"),
                with_an_artifact_half_saved=int(is_saving(server)),
                with_an_erasure_half_done=query(server, "SELECT scrubbed < erasures FROM counters"),
            )
            assert query(server, "PRAGMA integrity_check") == "ok", "the kill damaged the database"
            ledger.check(server.start())
    return dict(ledger.totals)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(run(Path(folder), options.kills, options.seed), indent=2))


if __name__ == "__main__":
    main()
