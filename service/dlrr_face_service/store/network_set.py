"""The set of networks that the gallery's views and model are made with."""

import sqlalchemy as sa

from dlrr_face.vision.network_sets import SetName, set_of
from dlrr_face_service.store import photos
from dlrr_face_service.store.database import count
from dlrr_face_service.store.schema import gallery


def read(connection: sa.Connection) -> SetName | None:
    """None until one is chosen. A replica of the first release stores photos without choosing, so they tell."""
    chosen: SetName | None = connection.scalar(sa.select(gallery.c.networks))
    if chosen is None and (fingerprint := photos.last_fingerprint(connection)):
        return set_of(fingerprint) or "classic"
    return chosen


def write(connection: sa.Connection, networks: SetName) -> None:
    """Within a change. Leaving one set for another makes every process's model stale."""
    before = read(connection)
    connection.execute(gallery.update().values(networks=networks))
    if before not in (None, networks):
        count(connection, "revision")
