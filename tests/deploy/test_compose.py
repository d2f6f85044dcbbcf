"""The compose file's parts, run without Docker: each program on loopback, with the settings that the file gives it."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psycopg
import pytest
import yaml

from tests.service.server import PATIENCE_SECONDS, Server, free_port, wait_until

ROOT = Path(__file__).resolve().parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def program(name):
    folders = [os.environ["PATH"], "/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    if not (found := shutil.which(name, path=os.pathsep.join(folders))):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return Path(found)


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.wait(PATIENCE_SECONDS)


def access_settings(service):
    """As they are without a .env file."""
    given = SERVICES[service]["environment"]
    return {
        name: re.sub(r"\$\{\w+:-(.*?)\}", r"\1", given[f"DLRR_{name.upper()}"])
        for name in ("allow_open", "allowed_hosts")
    }


@pytest.mark.parametrize(("service", "host"), [("dlrr-face", "dlrr-face:8000"), ("replica-1", "proxy:8080")])
def test_a_sibling_container_may_call_by_name_and_no_other_name_is_answered(tmp_path, service, host):
    with Server(tmp_path, **access_settings(service)) as server:
        assert server.client.get("/subjects", headers={"Host": host}).status_code == 200
        assert server.client.get("/subjects", headers={"Host": "other.example"}).json()["code"] == "foreign_host"


def test_the_proxy_logs_a_failure_without_the_name_in_its_path(tmp_path):
    port, nobody = free_port(), f"127.0.0.1:{free_port()}"
    site = (ROOT / "deploy/nginx.conf").read_text().replace("listen 8080", f"listen 127.0.0.1:{port}")
    site = re.sub(r"replica-\d:8000", nobody, site).replace("/var/log/nginx/", f"{tmp_path}/")
    spools = "".join(
        f"{kind}_temp_path {tmp_path}/spool;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    # The image's own settings log this much.
    logs = f"error_log {tmp_path}/error.log notice; pid {tmp_path}/pid;"
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; {logs} events {{}} http {{ access_log {tmp_path}/access.log; {spools} {site} }}"
    )

    def ask():
        assert nginx.poll() is None
        with suppress(httpx.ConnectError):
            url = f"http://127.0.0.1:{port}/subjects/Lovelace?subject=Lovelace"
            return httpx.get(url, headers={"Referer": url}, timeout=PATIENCE_SECONDS, trust_env=False)

    command = [program("nginx"), "-e", tmp_path / "error.log", "-c", tmp_path / "nginx.conf"]
    with running(command) as nginx:
        assert wait_until(ask).status_code == 502
    logged = "".join(path.read_text() for path in tmp_path.glob("*.log"))
    assert "Lovelace" not in logged
    assert re.search(f"GET 502 .*{nobody}", logged)


def test_a_new_database_password_replaces_the_one_in_the_volume():
    tools, port, new = program("initdb").resolve().parent, free_port(), 'it\'s \\ $new & "long"'
    shell, mounted, _ = SERVICES["postgres"]["entrypoint"]
    (source,) = (volume.split(":")[0] for volume in SERVICES["postgres"]["volumes"] if mounted in volume)

    def connects(password):
        with (
            suppress(psycopg.OperationalError),
            psycopg.connect(host="127.0.0.1", port=port, user="dlrr", dbname="postgres", password=password),
        ):
            return True
        assert postgres.poll() is None
        return False

    # PostgreSQL refuses to run as root, and no other user may enter pytest's folders.
    with tempfile.TemporaryDirectory() as folder:
        user = "nobody" if os.geteuid() == 0 else None
        shutil.chown(folder, user or os.geteuid())
        start = [shell, shutil.copy(ROOT / source, folder)]
        Path(folder, "old").write_text("dlrr")
        variables = {"PGDATA": f"{folder}/data", "POSTGRES_USER": "dlrr", "POSTGRES_PASSWORD": new}
        options = {"user": user, "cwd": folder, "env": variables | {"PATH": f"{tools}:{os.defpath}"}}

        first = ["initdb", "--no-sync", "--auth=scram-sha-256", "--username=dlrr", "--pwfile=old"]
        subprocess.run([*start, *first], check=True, **options)
        with running([*start, "postgres", "-h", "127.0.0.1", "-p", str(port), "-k", ""], **options) as postgres:
            wait_until(lambda: connects(new))
            assert not connects("dlrr")
