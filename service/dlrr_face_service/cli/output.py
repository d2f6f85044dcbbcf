"""Print users' text as text: a name or a file name must not steer the terminal."""

import math
import sys
import unicodedata
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TextIO

import typer

from dlrr_face.errors import InvalidValueError
from dlrr_face_service.cli.details import with_local_times

if TYPE_CHECKING:
    from rich.progress import Progress

_STEERING = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def plain(text: object) -> str:
    """One line, with control characters spelt out."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _STEERING or unicodedata.bidirectional(character) in _REORDERING
        else character
        for character in str(text)
    )


def _print(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    lines = "\n".join(plain(line) for line in text.split("\n"))
    print(lines.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say(text: str = "") -> None:
    """A result, on standard output. Line breaks are kept, so pass file names through `plain` first."""
    _print(text, sys.stdout)


def warn(text: str) -> None:
    _print(text, sys.stderr)


def counted(number: int, one: str, several: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def score_in_words(score: float | None) -> str | None:
    """Rounded down, so that a refused 2.96 does not read as the 3.0 that matches."""
    return None if score is None else f"score {math.floor(score * 10) / 10:.1f}"


def say_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def can_ask() -> bool:
    """A script has nobody to ask."""
    return sys.stdin.isatty()


def ask(question: str, yes: bool) -> None:
    """End the command if the answer is no."""
    if not yes and can_ask():
        typer.confirm(plain(question), abort=True, err=True)


def ask_despite(dry_run: Callable[[], Sequence[str]], action: str, yes: bool) -> None:
    """`dry_run` gives the warnings. An answer counts only for those that were shown."""
    for warning in (warnings := dry_run()):
        warn(f"Warning: {plain(with_local_times(warning))}")
    if warnings and not yes and can_ask():
        ask(f"{action} anyway?", yes)
        if dry_run() != warnings:
            raise InvalidValueError("Someone was changed meanwhile, so nothing was done. Try again.")


def ask_before_erasing(what: str, yes: bool) -> None:
    ask(f"Erase {what} for good?", yes)


def progress_bar() -> "Progress":
    """Shown on standard error when that is a terminal, and gone when the work is done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    return Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)
