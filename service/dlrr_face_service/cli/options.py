"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

DataDir = Annotated[
    Path | None,
    typer.Option("--data-dir", help="Where the gallery is kept. Also DLRR_DATA_DIR.", show_default="data"),
]
ModelDir = Annotated[
    Path | None,
    typer.Option("--model-dir", help="Where the trained model is kept. Also DLRR_MODEL_DIR.", show_default="models"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
Detect = Annotated[
    bool, typer.Option("--detect/--no-detect", help="--no-detect says that each picture is a tight, upright face crop.")
]
WhichFace = Annotated[
    Literal["largest", "center"] | None, typer.Option("--face", help="Which face counts when a picture has several.")
]
