"""The one signed artifact that all processes share, and the rule that it never outlives an erasure."""

import io
import itertools
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import BinaryIO, cast

import sqlalchemy as sa

from dlrr_face.errors import ArtifactError
from dlrr_face.recognition.artifact import read_artifact, write_fit, write_model
from dlrr_face.recognition.fit import Fit
from dlrr_face.recognition.model import Model
from dlrr_face_service.errors import StorageError
from dlrr_face_service.runtime.files import writing_to
from dlrr_face_service.store import photos, schema
from dlrr_face_service.store.database import CHUNK_BYTES, Counters, Database, count, read_counters
from dlrr_face_service.training.signing import copy_verified, signed

SPOOL_BYTES = 32 * 2**20
# Up to this many photos, training and saving are cheap enough to follow every change.
LARGE_GALLERY = 2000


class SupersededError(Exception):
    """A training run's model cannot be saved: a photo was erased since it began, or another run finished first."""


def check_not_superseded(began: Counters, current: Counters) -> None:
    if (began.erasures, began.published) != (current.erasures, current.published):
        raise SupersededError


@contextmanager
def scratch_file() -> Iterator[BinaryIO]:
    """In memory while it is small, then on disk without a name, so that not even a crash leaves it behind."""
    with writing_to("the temporary folder"), tempfile.SpooledTemporaryFile(SPOOL_BYTES) as file:
        yield cast(BinaryIO, file)


class Artifacts:
    def __init__(self, database: Database, given_secret: str | None) -> None:
        self._database = database
        self._secret = given_secret
        self._fit: dict[int, Fit] = {}  # of the artifact last loaded or saved, by `published`

    def secret(self) -> str:
        if self._secret is None:
            self._secret = self._database.own_secret(lambda: secrets.token_hex(32))
        return self._secret

    def load(self, fingerprint: str) -> Model | None:
        """The saved model, if there is one. It has no photos if an erasure left only the fit.

        Raises an ArtifactError if it is unsigned, altered, newer or for other weights.
        """
        secret, published = self.secret(), self._database.counters().published
        with scratch_file() as copy:
            with closing(self._database.artifact_chunks()) as chunks:
                first = next(chunks, None)
                if first is None:
                    return None
                copy_verified(itertools.chain([first], chunks), secret, copy)
            copy.seek(0)
            saved = read_artifact(copy)
        if saved.fingerprint != fingerprint:
            raise ArtifactError("The artifact was made with other weights than those in use.")
        model = saved.empty_model() if isinstance(saved, Fit) else saved
        self._fit = {published: Fit.of(model)}
        return model

    @contextmanager
    def publishing(self, model: Model, began: Counters) -> Iterator[sa.Connection]:
        """Save a model of the gallery as it was at `began`, unless it is superseded. Yields the open transaction."""
        secret = self.secret()
        with scratch_file() as copy:
            write_model(model, copy)
            copy.seek(0)
            # An erasure is a change too, so it either fails this check or comes after and scrubs the artifact.
            with self._database.change() as connection:
                check_not_superseded(began, read_counters(connection))
                self._save(connection, copy, secret, began.erasures)
                count(connection, "published")
                published = read_counters(connection).published
                yield connection
        self._fit = {published: Fit.of(model)}

    def scrub(self, *, keep_fit: bool = True) -> None:
        """Finish the erasures so far: remove an artifact older than them, and empty the database's log.

        A large gallery keeps its fit, so that a process that starts now need not train.
        The counters show what is left to do, so any process completes this after a crash.
        """
        counters = self._database.counters()
        if keep_fit and counters.published_erasures < counters.erasures:
            with suppress(ArtifactError, StorageError):  # On a full disk it can still be discarded.
                self._save_fit_alone(counters.published)
        with self._database.change() as connection:
            if read_counters(connection).published_erasures < counters.erasures:
                self._database.discard_artifact(connection)
        self._database.forget_deleted_rows()
        with self._database.write() as connection:
            behind = schema.counters.c.scrubbed < counters.erasures
            connection.execute(schema.counters.update().where(behind).values(scrubbed=counters.erasures))

    def _save_fit_alone(self, published: int) -> None:
        with self._database.read() as connection:
            total, fingerprint = photos.total(connection), photos.last_fingerprint(connection)
        if total > LARGE_GALLERY and fingerprint and published not in self._fit:
            self.load(fingerprint)
        fit = self._fit.get(published)
        if fit is None or min(total, len(fit.dictionary.photos)) <= LARGE_GALLERY:
            return
        secret, file = self.secret(), io.BytesIO()
        with self._database.change() as connection:
            current = read_counters(connection)
            if current.published == published and current.published_erasures < current.erasures:
                write_fit(fit.within(photos.ids(connection)), file)
                file.seek(0)
                self._save(connection, file, secret, current.erasures)

    def _save(self, connection: sa.Connection, file: BinaryIO, secret: str, erasures: int) -> None:
        self._database.save_artifact(connection, signed(iter(lambda: file.read(CHUNK_BYTES), b""), secret))
        connection.execute(schema.counters.update().values(published_erasures=erasures))
