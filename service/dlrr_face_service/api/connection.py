"""uvicorn's HTTP protocol, with bounds on a request's head, which the application never sees until it is whole."""

import asyncio
import re

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 65_536
MAX_HEAD_SECONDS = 10

# Java's client and `curl --http2` offer an upgrade that we never take, and the parser then drops their body.
_UPGRADE_OFFER = re.compile(rb"\r\nupgrade:[^\r]*", re.IGNORECASE)


class BoundedProtocol(HttpToolsProtocol):
    _head_bytes: int | None = 0
    """How much of the next head has come; None inside a body."""
    _head_timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._head_bytes is not None:
            self._start_timer()
            end = data.find(b"\r\n\r\n")
            head = data if end < 0 else data[:end]
            self._head_bytes += len(head)
            if self._head_bytes > MAX_HEAD_BYTES:
                return self.send_400_response(f"The URL and headers are over {MAX_HEAD_BYTES} bytes.")
            if end >= 0 and _UPGRADE_OFFER.search(head):
                data = _UPGRADE_OFFER.sub(b"", head) + data[end:]
        return super().data_received(data)

    def on_headers_complete(self) -> None:
        self._stop_timer()
        self._head_bytes = None
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        super().on_message_complete()

    def _start_timer(self) -> None:
        if not self._head_timer:
            self._head_timer = self.loop.call_later(MAX_HEAD_SECONDS, self.transport.close)

    def _stop_timer(self) -> None:
        if self._head_timer:
            self._head_timer.cancel()
            self._head_timer = None
