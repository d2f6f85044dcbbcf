"""Keep the process no larger than what it holds."""

import ctypes
import sys


def release_freed_memory() -> None:
    """glibc keeps freed memory for the thread that used it, which after a training run is a quarter of the process."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
