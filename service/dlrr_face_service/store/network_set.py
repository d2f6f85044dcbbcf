"""The set of networks that the gallery's views and model are made with."""

import sqlalchemy as sa

from dlrr_face.vision.network_sets import SetName, corrections_of, set_of
from dlrr_face_service.store import photos
from dlrr_face_service.store.database import count
from dlrr_face_service.store.schema import gallery


def read(connection: sa.Connection) -> SetName | None:
    """None until one is chosen. The first release records no set, so it is then inferred from the stored photos."""
    chosen: SetName | None = connection.scalar(sa.select(gallery.c.networks))
    if chosen is None and (fingerprint := photos.last_fingerprint(connection)):
        return set_of(fingerprint) or "classic"
    return chosen


def corrections(connection: sa.Connection) -> int:
    """The version that made the stored views, under either set. A gallery without photos takes the latest."""
    return corrections_of(photos.last_fingerprint(connection) or "")


def write(connection: sa.Connection, networks: SetName) -> None:
    """Within a change. Leaving one set for another makes every process's model stale."""
    before = read(connection)
    connection.execute(gallery.update().values(networks=networks))
    if before not in (None, networks):
        count(connection, "revision")
