"""The model that answers requests, kept true to the gallery and to what other processes have trained."""

import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cache

from dlrr_face.errors import ArtifactError
from dlrr_face.recognition.model import Model
from dlrr_face.recognition.training import train
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.access.reach import group_of
from dlrr_face_service.errors import ModelNotReadyError, StorageError
from dlrr_face_service.store import photos, runs, subjects
from dlrr_face_service.store.database import Counters, Database, read_counters
from dlrr_face_service.store.records import Caller
from dlrr_face_service.training.artifacts import Artifacts
from dlrr_face_service.training.networks import Networks, NetworksChangedError
from dlrr_face_service.training.status import ModelStatus as ModelStatus
from dlrr_face_service.training.status import summary_among

log = logging.getLogger(__name__)

# A request waits this long for a newer artifact to load, then goes on with the model in hand.
SWAP_WAIT_SECONDS = 1.0
# With no model at all it waits this long for a rebuild, then is refused.
REBUILD_WAIT_SECONDS = 5.0


@dataclass(frozen=True)
class _Held:
    fingerprint: str = ""
    trained: Model | None = None
    served: Model | None = None
    """The trained model, less what was erased and with today's names, as of `amendments`."""
    amendments: int = -1
    published: int = -1
    revision: int | None = None
    """The gallery's revision when it was found to be exactly what the model was trained on."""
    lost: bool = False
    """The artifact is gone or unusable, and the model in hand cannot stand in for it."""
    problem: str | None = None


@cache
def _blank(fingerprint: str) -> Model:
    return train([], fingerprint=fingerprint)


class LiveModel:
    def __init__(self, database: Database, artifacts: Artifacts, networks: Networks, *, auto_train: bool) -> None:
        self._database = database
        self._artifacts = artifacts
        self._networks = networks
        self._auto_train = auto_train
        self._held = _Held()
        self._updated = threading.Condition()
        self._swapping = threading.RLock()
        self._loader = ThreadPoolExecutor(1, "loader")
        self._loading: tuple[Future[None], float] | None = None

    @property
    def trained(self) -> Model | None:
        return self._held.trained

    @property
    def lost(self) -> bool:
        return self._held.lost

    def is_stale(self, counters: Counters) -> bool:
        return self._held.revision != counters.revision

    @property
    def blank(self) -> Model:
        """Knows nobody: the model of a gallery that has never been trained."""
        return _blank(self._networks.fingerprint)

    def current(self, counters: Counters, reader: FaceReader) -> Model | None:
        """The model for this reader's faces. It takes counters read just now: without a database nobody is matched."""
        if self._is_behind(counters) and self._catch_up(counters):
            counters = self._database.counters()
        if self._rebuilding():
            with self._updated:
                self._updated.wait_for(lambda: not self._rebuilding(), REBUILD_WAIT_SECONDS)
            counters = self.check_ready()
        return self._served_for(reader, counters)

    def in_hand(self, reader: FaceReader | None = None) -> Model | None:
        """Like `current`, for uses that can do without a model: it never waits for one."""
        self._follow_networks(counters := self._database.counters())
        return self._served_for(reader or self._networks.reader, counters)

    def check_ready(self) -> Counters:
        self._follow_networks(self._database.counters())
        with self._database.read() as connection:
            if self._rebuilding():
                error = runs.read(connection).error
                cause = f"The last attempt failed: {error}" if error else "Try again shortly."
                raise ModelNotReadyError(f"The model is being built from the gallery. {cause}")
            return read_counters(connection)

    def status(self, *, by: Caller | None = None) -> ModelStatus:
        if self._is_behind(counters := self._database.counters()):
            self._catch_up(counters)
        with self._database.read() as connection:
            counters, group = read_counters(connection), group_of(connection, by)
            sizes = subjects.total(connection, group), photos.total(connection, group)
            members = None if group is None else set(subjects.names(connection, group))
        held = self._amended(counters)
        model_id = held.trained.id if held.trained else None
        summary = summary_among(held.served, members) if held.served else None
        stale, networks = held.revision != counters.revision, self._networks
        return ModelStatus(model_id, summary, stale, *sizes, held.problem, networks.name, networks.advice)

    def refresh(self) -> None:
        """Load the shared artifact, unless this process has tried that one already."""
        with self._swapping:
            if not self._is_behind(counters := self._database.counters()):
                return
            published, fingerprint, problem = counters.published, self._networks.fingerprint, None
            try:
                model = self._artifacts.load(fingerprint)
            except (ArtifactError, StorageError) as error:
                model, problem = None, str(error)
                log.error("The saved model cannot be used, so the gallery will supply a new one. %s", problem)
            if model:
                self._hold(fingerprint, model, published)
            else:
                first_look = self._held.published < 0
                expected = bool(problem or published or (first_look and self._auto_train))
                kept = self._held.trained if self._held.fingerprint == fingerprint else None
                self._hold(fingerprint, kept, published, missing=expected, problem=problem)

    def publish(self, model: Model, began: Counters) -> None:
        """Save a newly trained model and swap it in."""
        with self._swapping:
            try:
                published = self._artifacts.publish(model, began)
            except StorageError as error:
                if self._held.lost and self._held.trained is None:
                    # A full disk should not keep a door shut. The model stays stale, so saving is tried again.
                    self._hold(model.fingerprint, model, began.published, problem=str(error), saved=False)
                raise
            self._hold(model.fingerprint, model, published)

    def close(self) -> None:
        self._loader.shutdown(cancel_futures=True)

    def _is_behind(self, counters: Counters) -> bool:
        self._networks.follow(counters)
        return (counters.published, self._networks.fingerprint) != (self._held.published, self._held.fingerprint)

    def _follow_networks(self, counters: Counters) -> None:
        self._networks.follow(counters)
        if self._held.fingerprint != self._networks.fingerprint:
            self.refresh()

    def _served_for(self, reader: FaceReader, counters: Counters) -> Model | None:
        held = self._amended(counters)
        if (held.fingerprint, self._networks.name) != (reader.fingerprint, reader.networks):
            raise NetworksChangedError
        return held.served

    def _rebuilding(self) -> bool:
        held = self._held
        return held.published < 0 or (held.lost and held.trained is None)

    def _catch_up(self, counters: Counters) -> bool:
        """Have the loader fetch the newer artifact, and wait a little for it. Returns whether time may have passed."""
        if self._held.fingerprint != self._networks.fingerprint:
            self.refresh()
            return True
        with self._updated:
            if self._loading is None or self._loading[0].done():
                self._loading = self._loader.submit(self.refresh), time.monotonic() + SWAP_WAIT_SECONDS
            loading, deadline = self._loading
        # With nothing in hand, going on would call everyone a stranger.
        # After a restore, it could match by photos that are gone.
        unusable = self._held.trained is None or counters.published < self._held.published
        patience = None if unusable else deadline - time.monotonic()
        if wait([loading], patience).done:
            loading.result()
        return patience is None or patience > 0

    def _hold(
        self,
        fingerprint: str,
        model: Model | None,
        published: int,
        *,
        missing: bool = False,
        problem: str | None = None,
        saved: bool = True,
    ) -> None:
        with self._database.read() as connection:
            # In this order, a change between the two reads is only noticed twice, and never missed.
            counters = read_counters(connection)
            owners = photos.owners(connection, fingerprint)
        exact = saved and owners == (dict(model.owners) if model else {})
        served = model if model is None or exact else model.as_of(owners)
        revision = counters.revision if exact else None
        with self._updated:
            lost = missing and not exact
            self._held = _Held(fingerprint, model, served, counters.amendments, published, revision, lost, problem)
            self._updated.notify_all()

    def _amended(self, counters: Counters) -> _Held:
        held = self._held
        # Any difference counts, since a database restored from a backup counts from further back.
        if held.trained is None or held.amendments == counters.amendments:
            return held
        with self._updated, self._database.read() as connection:
            held, amendments = self._held, read_counters(connection).amendments
            if held.trained and held.amendments != amendments:
                served = held.trained.as_of(photos.owners(connection, held.fingerprint))
                held = self._held = replace(held, served=served, amendments=amendments)
            return held
