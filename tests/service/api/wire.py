"""Requests written by hand, for what a polite client will not send, and ways to read the replies."""

import asyncio
import http.client
import socket

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.service.server import PATIENCE_SECONDS, bearer

MULTIPART = "multipart/form-data; boundary=cut"
PART_HEAD = b'--cut\r\nContent-Disposition: form-data; name="image"; filename="face"\r\n\r\n'
PART_END = b"\r\n--cut--\r\n"


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=PATIENCE_SECONDS)


def begin_upload(server, length, route="/identify", extra=""):
    """Send the head of a multipart request, and return the socket for its body."""
    connection = connect(server)
    head = f"POST {route} HTTP/1.1\r\nHost: localhost\r\nContent-Type: {MULTIPART}\r\nContent-Length: {length}\r\n"
    connection.sendall(f"{head}{extra}\r\n".encode())
    return connection


def almost_upload(server, image, **options):
    """Send all of an upload but its last byte, which is a line feed."""
    body = PART_HEAD + image + PART_END
    connection = begin_upload(server, len(body), **options)
    connection.sendall(body[:-1])
    return connection


def read_reply(connection):
    with connection, http.client.HTTPResponse(connection) as reply:
        reply.begin()
        return httpx.Response(reply.status, headers=reply.getheaders(), content=reply.read())


class _InProcess(httpx.BaseTransport):
    def __init__(self, app):
        self._inner = httpx.ASGITransport(app)

    def handle_request(self, request):
        async def exchange():
            reply = await self._inner.handle_async_request(request)
            return httpx.Response(reply.status_code, headers=reply.headers, content=await reply.aread())

        request.read()
        return asyncio.run(exchange())


def in_process(app):
    """A client that calls the application directly."""
    return httpx.Client(base_url="http://localhost", transport=_InProcess(app))


def scrape(server, key=None):
    text = (
        httpx.get(f"{server.url}/metrics", headers=bearer(key), timeout=PATIENCE_SECONDS, trust_env=False)
        .raise_for_status()
        .text
    )
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(sample.name, *(sample.labels[name] for name in sorted(sample.labels))): sample.value for sample in samples}


def problem(reply, status, code):
    """Require RFC 9457 problem details with that status and code, and return their `detail`."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    body = reply.json()
    assert (body["status"], body["code"]) == (status, code), body
    assert body["request_id"] == reply.headers["x-request-id"]
    assert body["title"]
    return body["detail"]
