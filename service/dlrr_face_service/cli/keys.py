"""`dlrr-face keys`."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from dlrr_face_service.cli.help import CommandList
from dlrr_face_service.cli.opening import has_gallery, place_of
from dlrr_face_service.cli.options import AsJson, DataDir, ModelDir
from dlrr_face_service.cli.output import say, warn
from dlrr_face_service.errors import KeyNotFoundError
from dlrr_face_service.settings import Settings, load_settings
from dlrr_face_service.store.records import COMMAND_LINE, Key, Role

if TYPE_CHECKING:
    from dlrr_face_service.access.keys import Keys

app = CommandList("Make, list and revoke API keys. A running server obeys at once.")

_ELSEWHERE = "If the server keeps its gallery elsewhere, give --data-dir or DLRR_DATABASE_URL."


def _no_gallery(settings: Settings) -> str:
    return f"There is no gallery in {place_of(settings)}. {_ELSEWHERE}"


@contextmanager
def _open_keys(settings: Settings) -> Iterator["Keys"]:
    """The keys alone, which need no networks."""
    from dlrr_face_service.access.keys import Keys
    from dlrr_face_service.store.opening import open_database

    with closing(open_database(settings)) as database:
        yield Keys(database, settings.first_key())


def _as_json(key: Key, /, **more: str) -> str:
    return json.dumps(asdict(key) | more, default=datetime.isoformat)


@app.command()
def create(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="Who or what will hold it, as the audit trail shows. [default: the role]"
        ),
    ] = None,
    role: Annotated[
        Role, typer.Option(metavar="|".join(Role), help="Each role may do all that those before it may.")
    ] = Role.IDENTIFY,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
) -> None:
    """Make a key and print it, this once."""
    settings = load_settings(data_dir=data_dir, model_dir=model_dir)
    is_new = not has_gallery(settings)
    with _open_keys(settings) as keys:
        was_open = keys.is_open()
        key, token = keys.create(role.value if name is None else name, role, by=COMMAND_LINE)
    say(_as_json(key, key=token) if as_json else token)
    warn(f"Made the {key.role} key {key.id} for {key.name}. Keep it now: only its hash is stored.")
    if is_new:
        warn(f"Starting a new gallery in {place_of(settings)}, with this as its first key.")
        warn(f"No running server was locked. {_ELSEWHERE}")
    elif was_open:
        warn(f"This is the first key in {place_of(settings)}. A server on that gallery now requires one. {_ELSEWHERE}")
    else:
        warn(f"It works for the gallery in {place_of(settings)}.")


@app.command("list")
def list_(as_json: AsJson = False, data_dir: DataDir = None, model_dir: ModelDir = None) -> None:
    """Show every key's id, role and name, but never the key."""
    settings = load_settings(data_dir=data_dir, model_dir=model_dir)
    if not has_gallery(settings):
        warn(_no_gallery(settings))
        return
    with _open_keys(settings) as keys:
        every = keys.all(by=COMMAND_LINE)
    if not every:
        warn(f"There are no keys yet in {place_of(settings)}. `dlrr-face keys create NAME --role ROLE` makes one.")
    elif not as_json:
        say(f"{'ID':14}{'ROLE':10}{'CREATED':12}{'STATE':9}NAME")
    for key in every:
        state = "revoked" if key.revoked_at else "valid"
        say(_as_json(key) if as_json else f"{key.id:14}{key.role:10}{key.created_at:%Y-%m-%d}  {state:9}{key.name}")


@app.command()
def revoke(
    key: Annotated[str, typer.Argument(metavar="KEY", help="The key's id or name.")],
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
) -> None:
    """Refuse a key from the next request on."""
    settings = load_settings(data_dir=data_dir, model_dir=model_dir)
    if not has_gallery(settings):
        raise KeyNotFoundError(_no_gallery(settings))
    with _open_keys(settings) as keys:
        revoked = keys.revoke(key, by=COMMAND_LINE)
        none_left = all(other.revoked_at for other in keys.all(by=COMMAND_LINE))
    say(f"The key {revoked.id} for {revoked.name} is revoked.")
    if none_left:
        warn(f"No valid key is left in {place_of(settings)}. A server on it stays closed until you make one.")
