"""Search files for what is left of erased data."""

import subprocess

PIECE_BYTES = 24


def pieces_of(*contents, step=1000):
    """Short samples from all along each content, since a database cuts a long value into pages.

    Samples with little variety, such as a run of zeros, are left out: they occur anywhere.
    """
    samples = (content[at : at + PIECE_BYTES] for content in contents for at in range(100, len(content) - 100, step))
    return {sample for sample in samples if len(set(sample)) >= 16}


def unshared(pieces, *kept):
    """Without those that data which stays also holds: flat margins compress to the same bytes in anyone's crop."""
    left = {piece for piece in pieces if not any(piece in content for content in kept)}
    assert left, "there is nothing left to search for"
    return left


def files_holding(pieces, *folders):
    files = (path for folder in folders for path in folder.rglob("*") if path.is_file())
    return sorted(path.name for path in files if _holds(_read_apart(path), pieces))


def _holds(content, pieces):
    return any(piece in content for piece in pieces)


def _read_apart(path):
    """In another process, since closing a file here would drop this process's SQLite locks on it."""
    return subprocess.run(["cat", path], capture_output=True, check=False).stdout
