"""Hand each event to the receivers that the settings name."""

import threading
import time
from collections.abc import Callable, Iterator

from dlrr_face_service.door.events.event import Event
from dlrr_face_service.door.events.outbox import Fate, Outbox, Receiver
from dlrr_face_service.settings import Settings

CLOSING_SECONDS = 3
_FATES: tuple[Fate, ...] = ("sent", "dropped")


class Events:
    """Thread-safe. A wrong setting raises SettingsError here; a receiver that is down does not."""

    def __init__(self, settings: Settings) -> None:
        self._outboxes = [Outbox(receiver, self._count) for receiver in _receivers(settings)]
        self._counts = {(outbox.name, fate): 0 for outbox in self._outboxes for fate in _FATES}
        self._counting = threading.Lock()
        self._running = False
        self.on_count: Callable[[str, Fate], None] = lambda receiver, fate: None
        """Told of each addition to `counts`, for metrics that add up several workers. It must not block."""

    def start(self) -> None:
        for outbox in self._outboxes:
            outbox.start()
        self._running = True

    def publish(self, event: Event) -> None:
        """Never waits for a receiver. Before `start` it does nothing, so a command's decisions open no door."""
        if self._running:
            for outbox in self._outboxes:
                outbox.put(event)

    def counts(self) -> dict[tuple[str, Fate], int]:
        """This process's events so far, by receiver ("webhook" or "mqtt") and by what became of them."""
        with self._counting:
            return dict(self._counts)

    def close(self) -> None:
        if not self._running:
            return
        self._running = False
        deadline = time.monotonic() + CLOSING_SECONDS
        for outbox in self._outboxes:
            outbox.begin_closing()
        for outbox in self._outboxes:
            outbox.finish_closing(deadline)

    def _count(self, receiver: str, fate: Fate) -> None:
        with self._counting:
            self._counts[receiver, fate] += 1
        self.on_count(receiver, fate)


def _receivers(settings: Settings) -> Iterator[Receiver]:
    """The client libraries are imported only where they are used, to keep other starts quick."""
    if settings.webhook_url:
        from dlrr_face_service.door.events.webhook import Webhook

        secret = settings.webhook_secret.get_secret_value() if settings.webhook_secret else ""
        yield Webhook(settings.webhook_url.get_secret_value(), secret)
    if settings.mqtt_url:
        from dlrr_face_service.door.events.broker import broker_at
        from dlrr_face_service.door.events.mqtt import Mqtt

        yield Mqtt(broker_at(settings.mqtt_url.get_secret_value(), settings.mqtt_ca_file))
