"""Which set of networks is in use, and its face reader, loaded when something first needs it."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import sqlalchemy as sa

from dlrr_face.errors import WeightsError
from dlrr_face.vision.features.embedder import OnnxEmbedder
from dlrr_face.vision.network_sets import SetName
from dlrr_face.vision.networks import adapters
from dlrr_face.vision.networks.published import MODERN_FILES
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.errors import ModelNotReadyError, SettingsError
from dlrr_face_service.settings import Settings
from dlrr_face_service.store import network_set
from dlrr_face_service.store.database import Counters, Database, read_counters

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class NetworksChangedError(ModelNotReadyError):
    def __init__(self) -> None:
        super().__init__("The gallery has just moved to other networks. Try again.")


def again_after_a_move(work: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Retry once if the gallery moved to other networks meanwhile. The work must notice before it has any effect."""

    @wraps(work)
    def attempt(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        try:
            return work(*arguments, **options)
        except NetworksChangedError:
            return work(*arguments, **options)

    return attempt


class Networks:
    """The gallery's own set. Until it has one, the set that the settings name, or else the best at hand."""

    def __init__(self, settings: Settings, database: Database | None = None) -> None:
        self._settings = settings
        self._database = database
        self.for_new_gallery: SetName = self._best_at_hand() if settings.networks == "auto" else settings.networks
        self._kept: SetName | None = None
        self._corrections = adapters.LATEST
        self._seen: tuple[int, int] | None = None
        self._reader: FaceReader | None = None
        self._following = threading.Lock()
        self._loading = threading.Lock()
        self._read()

    @property
    def name(self) -> SetName:
        return self._kept or self.for_new_gallery

    @property
    def reader(self) -> FaceReader:
        """A move replaces it, so read it once for each request."""
        with self._loading:
            if self._reader is None or not self.is_current(self._reader):
                if self._kept:
                    self._check_usable(self._kept)
                self._reader = self.reader_of(self.name)
            return self._reader

    @property
    def fingerprint(self) -> str:
        return self.reader.fingerprint

    @property
    def advice(self) -> str | None:
        """How to get the better set, unless it is in use."""
        if self.name == "modern":
            return None
        steps = ["run `dlrr-face networks fetch`"] if self._lack_of_modern() else []
        if self._settings.networks == "classic":
            steps.append("restart without DLRR_NETWORKS=classic")
        steps.append("run `dlrr-face networks use modern`")
        gain = "find faces faster" if self._settings.embedder_path else "let more of your own people in"
        return f"The modern networks {gain}. To move to them, {', then '.join(steps)}."

    def is_current(self, reader: FaceReader) -> bool:
        return (reader.networks, reader.corrections) == (self.name, self._corrections)

    def follow(self, counters: Counters) -> None:
        """Notice a move that another process has made. Each one changes the gallery or its model."""
        if (counters.revision, counters.published) != self._seen:
            self._read()

    def claim(self, connection: sa.Connection, reader: FaceReader) -> None:
        """Call it in each transaction that stores this reader's views. The first one fixes the gallery's set."""
        with self._following:
            self._kept, self._seen = network_set.read(connection), None
            self._corrections = network_set.corrections(connection)
            if self._kept not in (None, reader.networks) or self._corrections != reader.corrections:
                raise NetworksChangedError
        network_set.write(connection, reader.networks)

    def reader_of(self, name: SetName, corrections: int | None = None) -> FaceReader:
        """With the gallery's own version of the corrections, unless another is given."""
        corrections = corrections or self._corrections
        if self._reader and (self._reader.networks, self._reader.corrections) == (name, corrections):
            return self._reader
        settings = self._settings
        if settings.networks not in ("auto", name):
            raise SettingsError(f"That takes the {name} networks, but DLRR_NETWORKS is {settings.networks}. Unset it.")
        folder = settings.networks_dir if name == "modern" else None
        return FaceReader(self._embedder(), networks=folder, corrections=corrections)

    def _read(self) -> None:
        if self._database:
            with self._database.read() as connection, self._following:
                counters = read_counters(connection)
                self._kept, self._seen = network_set.read(connection), (counters.revision, counters.published)
                self._corrections = network_set.corrections(connection)

    def _check_usable(self, kept: SetName) -> None:
        if (asked := self._settings.networks) not in ("auto", kept):
            raise ModelNotReadyError(
                f"The gallery uses the {kept} networks, but DLRR_NETWORKS is {asked}. "
                f"Unset it, or move the gallery with `dlrr-face networks use {asked}`."
            )
        if kept == "modern" and (lack := self._lack_of_modern()):
            raise ModelNotReadyError(
                f"The gallery uses the modern networks. {lack} If they are elsewhere, set DLRR_NETWORKS_DIR. "
                "To do without them, move the gallery with `dlrr-face networks use classic`."
            )

    def _best_at_hand(self) -> SetName:
        return "classic" if self._lack_of_modern() else "modern"

    def _lack_of_modern(self) -> WeightsError | None:
        try:
            for file in MODERN_FILES:
                file.read(self._settings.networks_dir)
        except WeightsError as error:
            return error
        return None

    def _embedder(self) -> OnnxEmbedder | None:
        settings = self._settings
        if settings.embedder_path is None:
            return None
        return OnnxEmbedder(
            settings.embedder_path, settings.embedder_mean, settings.embedder_scale, settings.embedder_channels
        )
