"""Whether a service may answer callers who have no key."""

import ipaddress

from dlrr_face_service.settings import Settings


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def may_be_open(settings: Settings) -> bool:
    return settings.allow_open or is_loopback(settings.host)
