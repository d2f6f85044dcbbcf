"""`dlrr-face networks`."""

from typing import Annotated

import typer

from dlrr_face.errors import DLRRError
from dlrr_face_service.cli.help import CommandList
from dlrr_face_service.cli.output import counted, plain, progress_bar, say, warn
from dlrr_face_service.settings import load_settings

PATIENCE_SECONDS = 20
SET_UP_PATIENCE_SECONDS = 5

app = CommandList("Fetch and list the neural networks.")


@app.command()
def fetch(
    source: Annotated[
        str,
        typer.Option(
            "--from",
            metavar="FOLDER|URL",
            help="A folder or a mirror that holds the files under their own names. [default: their publishers]",
            show_default=False,
        ),
    ] = "",
    optional: Annotated[
        bool,
        typer.Option(
            "--optional",
            help="For set-up scripts. Do nothing if DLRR_NETWORKS is classic. "
            "Give up soon, and fail only if a setting needs the files.",
        ),
    ] = False,
) -> None:
    """Get the modern and liveness networks.

    Each file is checked by its SHA-256, and kept in DLRR_NETWORKS_DIR. Running it again gets only those that are
    missing or damaged.
    """
    from dlrr_face_service.cli.network_files import SETS, fetch_files, lacking

    settings = load_settings()
    folder = settings.networks_dir
    if optional and settings.networks == "classic":
        return
    wanted = [file for files in SETS.values() for file in lacking(files, folder)]
    if not wanted:
        if not optional:
            say(f"The modern and liveness networks are already in {plain(folder)}.")
        return
    try:
        with progress_bar() as bar:
            task = bar.add_task("Fetching the networks", total=sum(file.size for file in wanted))
            patience = SET_UP_PATIENCE_SECONDS if optional else PATIENCE_SECONDS
            fetch_files(wanted, folder, source, patience, lambda size: bar.advance(task, size))
    except DLRRError as error:
        no_modern, no_liveness = (bool(lacking(SETS[name], folder)) for name in ("modern", "liveness"))
        needed = (no_modern and settings.networks == "modern") or (no_liveness and settings.liveness != "off")
        if needed or not optional:
            advice = "" if source else " With --from it takes a folder or a mirror."
            error.args = (f"{error} Run `dlrr-face networks fetch` again for what is missing.{advice}",)
            raise
        without = "with the classic networks" if no_modern else "without the liveness networks"
        warn(plain(f"Going on {without} until `dlrr-face networks fetch` succeeds: {error}"))
    else:
        say(f"Fetched {counted(len(wanted), 'file')}. The modern and liveness networks are in {plain(folder)}.")


@app.command("list")
def list_() -> None:
    """Show which networks are here, and check their files."""
    from dlrr_face_service.cli.network_files import SETS, flaw

    folder = load_settings().networks_dir
    flaws = {name: {file.name: flaw(file, folder) for file in files} for name, files in SETS.items()}
    say(f"{'SET':10}{'STATE':12}FILE")
    for name, files in flaws.items():
        for file, problem in (files or {"(installed with the package)": None}).items():
            say(f"{name:10}{problem or 'ready':12}{file}")
    advice = " `dlrr-face networks fetch` gets those that are not ready."
    warn(f"The files' folder is {plain(folder)}.{advice * any(any(files.values()) for files in flaws.values())}")
