"""Sign, store, fetch and verify an artifact above PostgreSQL's 1 GB limit on a field.

Run: python -m benchmarks.large_artifact      (on the server that TEST_POSTGRES_URL names; Linux only)
"""

import hashlib
import json
import random
import resource
import tempfile
import time
from contextlib import closing

from dlrr_face_service.store.database import CHUNK_BYTES
from dlrr_face_service.store.postgres import PostgresDatabase
from dlrr_face_service.training.signing import copy_verified, signed
from tests.service.databases import throwaway_postgres

CHUNKS = 288
SECRET = "a secret for this benchmark"


def main():
    rng, sent = random.Random(0), hashlib.sha256()

    def chunks():
        for _ in range(CHUNKS):
            chunk = rng.randbytes(CHUNK_BYTES)
            sent.update(chunk)
            yield chunk

    with throwaway_postgres() as url, closing(PostgresDatabase(url)) as database, tempfile.TemporaryFile() as copy:
        start = time.perf_counter()
        with database.change() as connection:
            database.save_artifact(connection, signed(chunks(), SECRET))
        saved = time.perf_counter()
        copy_verified(database.artifact_chunks(), SECRET, copy)
        loaded = time.perf_counter()
        copy.seek(0)
        assert hashlib.file_digest(copy, "sha256").digest() == sent.digest(), "the artifact came back different"
    figures = {
        "artifact_mb": round(CHUNKS * CHUNK_BYTES / 1e6),
        "save_s": round(saved - start, 1),
        "fetch_and_verify_s": round(loaded - saved, 1),
        "peak_memory_mb": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6),
    }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
