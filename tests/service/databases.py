"""Throwaway databases of both kinds. TEST_POSTGRES_URL names a server on which tests may create and drop them."""

import os
import uuid
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import psycopg
import pytest

from dlrr_face_service.settings import Settings
from dlrr_face_service.store.opening import open_database

SERVER_URL = os.environ.get("TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")


def _administer(statement, *parameters):
    with psycopg.connect(SERVER_URL, autocommit=True, connect_timeout=5) as connection:
        connection.execute(statement, parameters or None)


def _name(url):
    return urlsplit(url).path.lstrip("/")


@contextmanager
def throwaway_postgres():
    name = f"dlrr_test_{uuid.uuid4().hex}"
    _administer(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
    try:
        yield urlsplit(SERVER_URL)._replace(path=f"/{name}").geturl()
    finally:
        _administer(f"DROP DATABASE {name} WITH (FORCE)")


def drop_connections(url):
    _administer("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s", _name(url))


@contextmanager
def unreachable(url):
    """The database drops its connections and takes no new ones."""
    _administer(f"ALTER DATABASE {_name(url)} ALLOW_CONNECTIONS false")
    try:
        drop_connections(url)
        yield
    finally:
        _administer(f"ALTER DATABASE {_name(url)} ALLOW_CONNECTIONS true")


@pytest.fixture
def postgres_url():
    try:
        _administer("SELECT 1")
    except psycopg.OperationalError as error:
        reason = f"no PostgreSQL server answers at TEST_POSTGRES_URL: {str(error).splitlines()[0]}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with throwaway_postgres() as url:
        yield url


on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
on_postgres = pytest.mark.parametrize("settings", ["postgres"], indirect=True)


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request, tmp_path, monkeypatch):
    """For an empty gallery, on each database in turn. Nothing trains unless asked."""
    for variable in [name for name in os.environ if name.startswith("DLRR_")]:
        monkeypatch.delenv(variable)
    url = request.getfixturevalue("postgres_url") if request.param == "postgres" else None
    folders = {"data_dir": tmp_path / "data", "model_dir": tmp_path / "models", "networks_dir": tmp_path / "networks"}
    return Settings(**folders, database_url=url, auto_train=False)


@pytest.fixture
def database(settings):
    with closing(open_database(settings)) as opened:
        yield opened
