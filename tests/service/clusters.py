"""PostgreSQL servers of the tests' own, on loopback, to stop, freeze and replicate."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from tests.service.server import free_port

# PostgreSQL refuses to run as root.
USER = "nobody" if os.geteuid() == 0 else None


def _programs():
    on_path = shutil.which("pg_ctl")
    found = [Path(on_path).resolve()] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL's server programs are not installed")
    return found[-1].parent


class Cluster:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"postgresql://postgres@{self.address}/postgres"

    def run(self, program, *arguments):
        command = [_programs() / program, "-D", self.folder, *arguments]
        subprocess.run(command, user=USER, cwd=self.folder.parent, check=True, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
        self.run("pg_ctl", "start", "-o", options, "-l", self.folder / "log")

    def stop(self, mode="fast"):
        if (self.folder / "postmaster.pid").exists():
            self.run("pg_ctl", "stop", "-m", mode)

    def ask(self, query):
        with psycopg.connect(self.url, autocommit=True) as connection:
            return connection.execute(query).fetchone()[0]

    @contextmanager
    def frozen(self):
        postmaster = psutil.Process(int((self.folder / "postmaster.pid").read_text().split()[0]))
        postmaster.suspend()
        try:
            _signal(postmaster.children(), signal.SIGSTOP)
            yield
        finally:
            _signal([*postmaster.children(), postmaster], signal.SIGCONT)

    @contextmanager
    def standby(self):
        copy = Cluster(self.folder.with_name("standby"))
        copy.run("pg_basebackup", "-d", self.url, "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
        try:
            copy.start()
            yield copy
        finally:
            copy.stop("immediate")


def _signal(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


@pytest.fixture(scope="module")
def cluster():
    # Not under pytest's own folder, which no other user may enter.
    with tempfile.TemporaryDirectory() as folder:
        if USER:
            shutil.chown(folder, USER)
        primary = Cluster(Path(folder) / "primary")
        primary.run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        try:
            primary.start()
            yield primary
        finally:
            primary.stop("immediate")
