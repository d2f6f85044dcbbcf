"""Download into memory, within a size and without hanging. Only commands do this: the service never downloads."""

import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from urllib.parse import urlsplit

import httpx

from dlrr_face.errors import DLRRError, InvalidValueError


class DownloadError(DLRRError):
    """`status` is that of the reply, if the server gave one other than 200."""

    code = "download_failed"

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


def web_client(patience: float, *, follow_redirects: bool = False) -> httpx.Client:
    """It gives up after `patience` seconds of silence, and obeys HTTPS_PROXY, NO_PROXY and SSL_CERT_FILE."""
    try:
        return httpx.Client(timeout=patience, follow_redirects=follow_redirects)
    except (ImportError, OSError, ValueError, httpx.InvalidURL) as error:
        raise DownloadError(f"The proxy or certificate variables cannot be used: {_sentence(error)}") from error


def address(base: str, path: str) -> httpx.URL:
    """`path` under an address that a user typed."""
    try:
        parts = urlsplit(base.strip())
        url = httpx.URL(parts._replace(path=f"{parts.path.rstrip('/')}/{path}").geturl())
        if url.scheme in ("http", "https") and url.host and parts.port != 0:
            return url
    except (ValueError, httpx.InvalidURL):
        pass
    raise InvalidValueError("The address is not of the form http://host:port/path or https://host/path.")


def shown(url: httpx.URL) -> str:
    """Without the parts that may hold a password."""
    return str(url.copy_with(userinfo=b"", query=None, fragment=None))


def download(client: httpx.Client, url: httpx.URL, limit: int, advance: Callable[[int], None] | None = None) -> bytes:
    """The body, or of a longer one the first `limit` + 1 bytes. `advance` hears the size of each piece."""
    pieces: SimpleQueue[bytes | Exception] = SimpleQueue()

    def receive() -> None:
        try:
            with client.stream("GET", url) as reply:
                if reply.status_code != httpx.codes.OK:
                    answer = f"{reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}".strip()
                    raise DownloadError(f"{shown(url)} answered {answer}.", reply.status_code)
                left = limit + 1
                for piece in filter(None, reply.iter_bytes()):
                    pieces.put(piece[:left])
                    if (left := left - len(piece)) <= 0:
                        break
            pieces.put(b"")
        except Exception as error:
            pieces.put(error)

    # The client's timeout does not cover looking up a name, and starts afresh for each of the name's addresses.
    threading.Thread(target=receive, daemon=True).start()
    body = bytearray()
    try:
        while piece := pieces.get(timeout=client.timeout.read):
            if isinstance(piece, Exception):
                raise piece
            body += piece
            if advance:
                advance(len(piece))
    except (Empty, httpx.TimeoutException):
        raise DownloadError(f"{url.host} was silent for {client.timeout.read:g} seconds.") from None
    except httpx.ConnectError as error:
        raise DownloadError(f"{url.host} cannot be reached: {_sentence(error)}") from error
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        cause = f"was cut off after {len(body):,} bytes." if body else f"failed: {_sentence(error)}"
        raise DownloadError(f"The download of {shown(url)} {cause}") from error
    return bytes(body)


def _sentence(error: Exception) -> str:
    return f"{str(error).rstrip('.') or type(error).__name__}."
