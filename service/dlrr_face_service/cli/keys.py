"""`dlrr-face keys`."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dlrr_face_service.cli.options import AsJson, DataDir, ModelDir
from dlrr_face_service.cli.output import say, warn
from dlrr_face_service.store.records import COMMAND_LINE, Key, Role

if TYPE_CHECKING:
    from dlrr_face_service.access.keys import Keys

app = typer.Typer(help="Make, list and revoke API keys. A running server obeys at once.", no_args_is_help=True)


@contextmanager
def _open_keys(data_dir: Path | None, model_dir: Path | None) -> Iterator["Keys"]:
    """The keys alone, which need no networks."""
    from dlrr_face_service.access.keys import Keys
    from dlrr_face_service.settings import load_settings
    from dlrr_face_service.store.opening import open_database
    from dlrr_face_service.store.sqlite import DATABASE_FILE

    settings = load_settings(data_dir=data_dir, model_dir=model_dir)
    # Run in the wrong folder, this would make a key for a new gallery and leave the real one open.
    if settings.database_url is None and not (settings.data_dir / DATABASE_FILE).exists():
        warn(f"Starting a new gallery in {settings.data_dir.absolute()}. If you have one elsewhere, give --data-dir.")
    with closing(open_database(settings)) as database:
        yield Keys(database, settings.first_key())


def _as_json(key: Key, /, **more: str) -> str:
    return json.dumps(asdict(key) | more, default=datetime.isoformat)


@app.command()
def create(
    name: Annotated[
        str | None, typer.Argument(help="Who or what will hold it, as the audit trail shows.", show_default="the role")
    ] = None,
    role: Annotated[Role, typer.Option(help="Each role may do all that those before it may.")] = Role.IDENTIFY,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
) -> None:
    """Make a key and print it, this once."""
    with _open_keys(data_dir, model_dir) as keys:
        was_open = keys.is_open()
        key, token = keys.create(role.value if name is None else name, role, by=COMMAND_LINE)
    say(_as_json(key, key=token) if as_json else token)
    warn(f"Made the {key.role} key {key.id} for {key.name}. Keep it now: only its hash is stored.")
    if was_open:
        warn("This is the first key, so from now on every request needs one.")


@app.command("list")
def list_(as_json: AsJson = False, data_dir: DataDir = None, model_dir: ModelDir = None) -> None:
    """Show every key's id, role and name, but never the key."""
    with _open_keys(data_dir, model_dir) as keys:
        every = keys.all()
    if not every:
        warn("There are no keys yet. `dlrr-face keys create NAME --role ROLE` makes one.")
    elif not as_json:
        say(f"{'ID':14}{'ROLE':10}{'CREATED':12}{'STATE':9}NAME")
    for key in every:
        state = "revoked" if key.revoked_at else "valid"
        say(_as_json(key) if as_json else f"{key.id:14}{key.role:10}{key.created_at:%Y-%m-%d}  {state:9}{key.name}")


@app.command()
def revoke(
    key: Annotated[str, typer.Argument(help="The key's id or name.")],
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
) -> None:
    """Refuse a key from the next request on."""
    with _open_keys(data_dir, model_dir) as keys:
        revoked = keys.revoke(key, by=COMMAND_LINE)
        none_left = all(other.revoked_at for other in keys.all())
    say(f"The key {revoked.id} for {revoked.name} is revoked.")
    if none_left:
        warn("No valid key is left. The service stays closed until you make one.")
