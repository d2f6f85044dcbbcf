"""A real PostgreSQL that hangs, or leaves only its standby."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from dlrr_face_service.errors import DatabaseUnavailableError
from dlrr_face_service.store.database import count
from dlrr_face_service.store.postgres import PostgresDatabase
from tests.service.clusters import cluster  # noqa: F401
from tests.service.server import wait_until

TIMEOUT = 1


def answers(database):
    with suppress(DatabaseUnavailableError):
        return database.counters()


def test_a_server_that_hangs_is_given_up_and_used_again_when_it_wakes(cluster):  # noqa: F811
    with closing(PostgresDatabase(f"{cluster.url}?connect_timeout=2", TIMEOUT)) as database:
        before = database.counters()

        def change():
            with database.change() as connection:
                count(connection, "revision")

        with ThreadPoolExecutor(2) as pool, database.write() as under_way, database.read() as reading:
            under_way.exec_driver_sql("SELECT 1")
            with cluster.frozen():
                # A write would wait a minute for a lock, so only the silence of the whole server ends it sooner.
                waits = [pool.submit(each.exec_driver_sql, "SELECT 1") for each in (reading, under_way)]
                for wait in waits:
                    assert "has not answered" in str(wait.exception(50))
                # Later ones are refused without an attempt of their own, so that no queue builds up.
                for attempt in (database.counters, change):
                    with pytest.raises(DatabaseUnavailableError, match="does not answer"):
                        attempt()
            under_way.rollback()
        assert wait_until(lambda: answers(database)) == before
        change()


def test_a_slow_read_ends_but_a_change_may_wait_for_a_living_server(cluster):  # noqa: F811
    with closing(PostgresDatabase(cluster.url, TIMEOUT)) as database:
        with pytest.raises(DatabaseUnavailableError, match="has not answered"), database.read() as connection:
            connection.exec_driver_sql("SELECT pg_sleep(50)")
        with database.change() as connection:
            assert connection.exec_driver_sql(f"SELECT pg_sleep({1.3 * TIMEOUT})").rowcount == 1


def test_a_standby_is_never_used_until_it_is_promoted(cluster):  # noqa: F811
    PostgresDatabase(cluster.url).close()
    with cluster.standby() as standby:
        both = f"postgresql://postgres@{cluster.address},{standby.address}/postgres"
        with (
            closing(PostgresDatabase(both)) as database,
            closing(PostgresDatabase(f"{both}?target_session_attrs=prefer-standby")) as misled,
        ):
            standby.ask("SELECT pg_wal_replay_pause()")
            with database.change() as connection:
                count(connection, "erasures")
            erased = database.counters()
            assert (misled.counters(), standby.ask("SELECT erasures FROM counters")) == (erased, 0)

            cluster.stop()
            assert (answers(database), answers(misled)) == (None, None)
            cluster.start()
            assert wait_until(lambda: answers(database)) == erased

            standby.ask("SELECT pg_wal_replay_resume()")
            cluster.stop()
            standby.run("pg_ctl", "promote")
            assert wait_until(lambda: answers(database)) == erased
            with database.change() as connection:
                count(connection, "revision")
    cluster.start()
