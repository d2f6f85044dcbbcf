"""Matplotlib figures that need no screen and leave pyplot's global state alone."""

from typing import TYPE_CHECKING

from dlrr_face.errors import DLRRError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MissingExtraError(DLRRError):
    """An optional dependency is not installed."""

    code = "missing_extra"


def new_figure(width: float = 6.4, height: float = 4.2) -> "Figure":
    """An empty figure, in inches. Add axes with `figure.subplots()`, and write it with `figure.savefig(path)`."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise MissingExtraError("Plots need matplotlib. Install it with: pip install matplotlib") from error
    return Figure(figsize=(width, height), dpi=130, layout="constrained")
