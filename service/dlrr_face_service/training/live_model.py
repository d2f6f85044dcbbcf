"""Holds the model that answers requests, and decides what a request waits for. `refresh.py` gives the whole picture."""

import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

from dlrr_face.errors import ArtifactError
from dlrr_face.recognition.model import Model
from dlrr_face.recognition.training import has_older_statistics, keeps_its_tuning, train
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.errors import ModelNotReadyError, StorageError
from dlrr_face_service.store import runs
from dlrr_face_service.store.database import Counters, Database, read_counters
from dlrr_face_service.store.records import Caller
from dlrr_face_service.training.artifacts import LARGE_GALLERY, Artifacts
from dlrr_face_service.training.networks import Networks, NetworksChangedError
from dlrr_face_service.training.refresh import Snapshot, read_changes, refresh
from dlrr_face_service.training.status import ModelStatus, status_of

log = logging.getLogger(__name__)

FEW_PEOPLE = 200  # up to this many, a request waits for the newest photos; beyond, the background adds them
LOAD_WAIT_SECONDS = 1.0  # for a newer artifact; a request then goes on with the model in hand
TRAINING_WAIT_SECONDS = 5.0  # with no model at all; a request is then refused


class LiveModel:
    def __init__(self, database: Database, artifacts: Artifacts, networks: Networks, *, auto_train: bool) -> None:
        self._database = database
        self._artifacts = artifacts
        self._networks = networks
        self._auto_train = auto_train
        self.snapshot = Snapshot(_untrained(""))
        # Taken in this order. They are separate so that a removal never waits for additions, nor those for a load.
        self._loading, self._adding, self._swapping = threading.Lock(), threading.Lock(), threading.Condition()
        self._loader = ThreadPoolExecutor(1, "loader")
        self._load: tuple[Future[None], float] | None = None

    @property
    def lost(self) -> bool:
        return self.snapshot.lost

    @property
    def can_wait(self) -> bool:
        """Whether training can be deferred: the gallery is large, and its few changes all count already."""
        held = self.snapshot
        sound = self._auto_train and not (held.lost or held.problem or held.incomplete)
        return sound and len(held.model.owners) > LARGE_GALLERY and keeps_its_tuning(held.model)

    def current(self, counters: Counters, reader: FaceReader) -> Model:
        """The model for a decision. The caller reads `counters` first, so without a database nobody is matched."""
        snapshot = self._for_request(counters)
        if not _is_ready(snapshot):
            with self._swapping:
                self._swapping.wait_for(lambda: _is_ready(self.snapshot), TRAINING_WAIT_SECONDS)
            self.check_ready()
            snapshot = self._for_request(self._database.counters())
        return self._checked(snapshot.model, reader)

    def in_hand(self, reader: FaceReader) -> Model:
        """Like `current`, but it never waits for new photos or for training, so the model may lack people."""
        self._load_if_unusable(counters := self._database.counters())
        snapshot = self.read_changes() if self.snapshot.may_hold_too_much(counters) else self.snapshot
        return self._checked(snapshot.model, reader)

    def check_ready(self) -> None:
        self._load_if_unusable(self._database.counters())
        if not _is_ready(self.snapshot):
            with self._database.read() as connection:
                error = runs.read(connection).error
            cause = f"The last attempt failed: {error}" if error else "Try again shortly."
            raise ModelNotReadyError(f"The model is being built from the gallery. {cause}")

    def status(self, *, by: Caller | None = None) -> ModelStatus:
        held = self._for_request(counters := self._database.counters())
        stale = held.revision < counters.revision or (held.stale and bool(held.waiting or not self.can_wait))
        return status_of(self._database, self._networks, held.model, stale, held.problem, by)

    def read_changes(self) -> Snapshot:
        with self._swapping:
            return self._swap_in(self.snapshot)

    def refresh(self, start: Snapshot | None = None) -> Snapshot:
        """Apply all of the gallery's changes to `start`, or else to the model in use, and swap the result in."""
        with self._adding:
            snapshot = start or self.snapshot
            return self._swap_in(refresh(snapshot, self._database) if _is_ready(snapshot) else snapshot)

    def load_artifact(self) -> None:
        """Load the shared artifact, unless this process has tried that one already."""
        with self._loading:
            self._networks.follow(counters := self._database.counters())
            published, fingerprint, held = counters.published, self._networks.fingerprint, self.snapshot
            if (held.model.fingerprint, held.published) == (fingerprint, published):
                return
            try:
                model, problem = self._artifacts.load(fingerprint), None
            except (ArtifactError, StorageError) as error:
                model, problem = None, str(error)
                log.error("The saved model cannot be used, so the gallery will supply a new one. %s", problem)
            if model:
                if has_older_statistics(model):
                    log.warning("An earlier release calibrated the model. `dlrr-face train --force` corrects it.")
                self._start_from(Snapshot(model, published))
                return
            held = self.snapshot if held.model.fingerprint == fingerprint else Snapshot(_untrained(fingerprint))
            # No artifact is expected yet if the gallery was empty at the start, or is trained only on request.
            expected = bool(problem or published or (held.published < 0 and self._auto_train))
            held = read_changes(held, self._database)
            self._start_from(replace(held, published=published, problem=problem, lost=expected and held.stale))

    def publish(self, model: Model, began: Counters) -> None:
        """Save a newly trained model and swap it in."""
        with self._loading:
            try:
                with self._artifacts.publishing(model, began) as connection:
                    published = read_counters(connection).published
            except StorageError as error:
                if not _is_ready(self.snapshot):  # A full disk should not keep a door shut. Saving is tried again.
                    self._start_from(Snapshot(model, began.published, str(error), stale=True))
                raise
            self._start_from(Snapshot(model, published))

    def close(self) -> None:
        self._loader.shutdown(cancel_futures=True)

    def _for_request(self, counters: Counters) -> Snapshot:
        self._load_if_unusable(counters)
        if self.snapshot.published != counters.published:
            self._await_artifact()
            counters = self._database.counters()
        held = self.snapshot
        if held.may_hold_too_much(counters) or (held.revision != counters.revision and _is_small(held)):
            held = self.read_changes()
        return self.refresh() if held.waiting and _is_small(held) else held

    def _checked(self, model: Model, reader: FaceReader) -> Model:
        if model.fingerprint != reader.fingerprint or not self._networks.is_current(reader):
            raise NetworksChangedError
        return model

    def _load_if_unusable(self, counters: Counters) -> None:
        """Load at once after a move or a restore, and when the model in hand is empty and would match nobody."""
        self._networks.follow(counters)
        model, ahead = self.snapshot.model, counters.published - self.snapshot.published
        if model.fingerprint != self._networks.fingerprint or ahead < 0 or (ahead and not (model.id or model.owners)):
            self.load_artifact()

    def _await_artifact(self) -> None:
        with self._swapping:
            if self._load is None or self._load[0].done():
                self._load = self._loader.submit(self.load_artifact), time.monotonic() + LOAD_WAIT_SECONDS
            load, deadline = self._load
        # A large artifact takes long to load, and the model in hand follows the gallery meanwhile.
        if not (self._auto_train and len(self.snapshot.model.owners) > LARGE_GALLERY):
            wait([load], deadline - time.monotonic())

    def _start_from(self, snapshot: Snapshot) -> None:
        """Swap in a loaded or trained model. It is refreshed first, so that no newcomer is forgotten for a moment."""
        if snapshot.model.textures.dictionary.photos and not snapshot.model.owners:  # The artifact held only a fit.
            snapshot = refresh(snapshot, self._database)
        self.refresh(snapshot if self._auto_train else replace(snapshot, addable=snapshot.model.owners))

    def _swap_in(self, snapshot: Snapshot) -> Snapshot:
        """Put it in use, after reading the changes that came while it was made."""
        with self._swapping:
            self.snapshot = read_changes(snapshot, self._database)
            self._swapping.notify_all()
            return self.snapshot


def _is_ready(snapshot: Snapshot) -> bool:
    return bool(snapshot.model.id) or not snapshot.lost


def _is_small(snapshot: Snapshot) -> bool:
    known = snapshot.model.gallery.people
    return len(known) <= FEW_PEOPLE and len(known.keys() | snapshot.waiting.values()) <= FEW_PEOPLE


def _untrained(fingerprint: str) -> Model:
    """An empty model with no id."""
    return replace(train([], fingerprint=fingerprint), id="")
