"""The `dlrr-face` command: its list of commands, and one clear line when one of them cannot go on."""

import sys
from importlib import metadata
from typing import Annotated

import typer

from dlrr_face.errors import DLRRError
from dlrr_face_service.cli import keys
from dlrr_face_service.cli.archive import export, import_
from dlrr_face_service.cli.demo import demo
from dlrr_face_service.cli.enroll import enroll
from dlrr_face_service.cli.evaluate import evaluate
from dlrr_face_service.cli.identify import identify
from dlrr_face_service.cli.output import plain, warn
from dlrr_face_service.cli.reproduce import reproduce
from dlrr_face_service.cli.serve import serve
from dlrr_face_service.cli.train import train

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(serve)
app.command()(demo)
app.command()(enroll)
app.command()(train)
app.command()(identify)
app.command()(evaluate)
app.command()(reproduce)
app.command()(export)
app.command("import")(import_)
app.add_typer(keys.app, name="keys")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"dlrr-face {metadata.version('dlrr-face')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Tell who is at the door, even behind a mask, and say so when it is a stranger."""


def main() -> None:
    try:
        app(prog_name="dlrr-face")
    except (DLRRError, OSError) as error:
        warn(f"Error: {plain(error)}")
        sys.exit(1)
