"""Events as POST requests, signed by the Standard Webhooks scheme."""

import base64
import hmac
import logging
import time

import httpx

from dlrr_face_service.door.events.event import Event
from dlrr_face_service.door.events.outbox import TIMEOUT_SECONDS, DeliveryError
from dlrr_face_service.errors import SettingsError
from dlrr_face_service.settings import MIN_SECRET_LENGTH


class Webhook:
    name = "webhook"

    def __init__(self, url: str, secret: str) -> None:
        self._url = _checked(url.strip())
        self._key = _signing_key(secret.strip())
        # They log each request's address, which often holds a token.
        for library in ("httpx", "httpcore"):
            logging.getLogger(library).setLevel(logging.WARNING)
        self._client = httpx.Client(timeout=TIMEOUT_SECONDS, headers={"user-agent": "dlrr-face"})

    def connect(self) -> None:
        """Each event has a connection of its own."""

    def deliver(self, event: Event) -> None:
        body, sent_at = event.to_json(), str(int(time.time()))
        signature = hmac.digest(self._key, f"{event.id}.{sent_at}.".encode() + body, "sha256")
        headers = {
            "content-type": "application/json",
            "webhook-id": event.id,
            "webhook-timestamp": sent_at,
            "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
        }
        try:
            # Streamed, so that a reply's body is never read, however long or slow it is.
            with self._client.stream("POST", self._url, content=body, headers=headers) as reply:
                if not reply.is_success:
                    raise DeliveryError(f"it answers with status {reply.status_code}")
        except httpx.TimeoutException:
            raise DeliveryError(f"it does not answer within {TIMEOUT_SECONDS} s") from None
        except httpx.ConnectError as error:
            raise DeliveryError(f"no connection ({error})") from None
        except httpx.TransportError:
            raise DeliveryError("the connection ends without an answer in HTTP") from None

    def close(self) -> None:
        self._client.close()


def _checked(address: str) -> httpx.URL:
    try:
        url = httpx.URL(address)
        usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 2**16
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable or "#" in address or " " in address:
        raise SettingsError(
            "Wrong setting DLRR_WEBHOOK_URL: it must look like https://host:port/path, "
            "with any space or #, and any / or ? of a password, percent-encoded."
        )
    return url


def _signing_key(secret: str) -> bytes:
    encoded = secret.removeprefix("whsec_").rstrip("=")
    try:
        key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        key = b""
    if len(key) < MIN_SECRET_LENGTH:
        raise SettingsError(
            f"Wrong setting DLRR_WEBHOOK_SECRET: webhooks are signed, so it must be whsec_ and at least "
            f"{MIN_SECRET_LENGTH} bytes in base64; try `echo whsec_$(openssl rand -base64 32)`."
        )
    return key
