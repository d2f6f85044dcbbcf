"""The set of networks that the gallery's views and model are made with."""

from typing import Literal

import sqlalchemy as sa

from dlrr_face_service.store.database import count
from dlrr_face_service.store.schema import gallery

NetworkSet = Literal["classic", "modern"]


def read(connection: sa.Connection) -> NetworkSet | None:
    """None until one is chosen."""
    chosen: NetworkSet | None = connection.scalar(sa.select(gallery.c.networks))
    return chosen


def write(connection: sa.Connection, networks: NetworkSet) -> None:
    """Within a change. Leaving one set for another makes every process's model stale."""
    before = read(connection)
    connection.execute(gallery.update().values(networks=networks))
    if before not in (None, networks):
        count(connection, "revision")
