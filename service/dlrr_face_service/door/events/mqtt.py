"""Events as MQTT 5 messages."""

import math
import secrets
import threading
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from dlrr_face_service.door.events.broker import Broker
from dlrr_face_service.door.events.event import Event
from dlrr_face_service.door.events.outbox import TIMEOUT_SECONDS, DeliveryError
from dlrr_face_service.door.events.topics import Topics

_KEEPALIVE_SECONDS = 30
_ONLINE, _OFFLINE = b"online", b"offline"


class Mqtt:
    name = "mqtt"

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._connection: _Connection | None = None

    def connect(self) -> None:
        self._connected()

    def deliver(self, event: Event) -> None:
        self._connected().send(event)

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def _connected(self) -> "_Connection":
        if self._connection is None or self._connection.ended:
            self._connection = _Connection(self._broker)
        return self._connection


class _Connection:
    """It never reconnects: paho would then send its unconfirmed messages again, however old they were by then."""

    def __init__(self, broker: Broker) -> None:
        self.ended = False
        self._topics = Topics(broker.topic)
        self._announced: set[str | None] = set()
        self._greeting: ReasonCode | None = None
        self._receipts: dict[int, ReasonCode] = {}
        self._changed = threading.Condition()
        # A broker cuts off a client when another comes with its id, so each worker and replica needs its own.
        client_id = f"dlrrface{secrets.token_hex(7)}"
        self._client = client = Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=MQTTv5, reconnect_on_failure=False
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_publish, client.on_message = self._on_publish, self._on_availability
        client.will_set(self._topics.availability, _OFFLINE, qos=1, retain=True)
        self._log_in(broker)
        client.subscribe(self._topics.availability, qos=1)
        self._say_online()
        self._announce(None)

    def send(self, event: Event) -> None:
        self._announce(event.key)
        # The broker, too, stops holding the event for a subscriber that is away.
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        properties.MessageExpiryInterval = max(math.ceil(event.seconds_left()), 1)
        with self._changed:
            self._receipts.clear()
        message = self._client.publish(self._topics.door(event.key), event.to_json(), qos=1, properties=properties)
        with self._changed:
            self._changed.wait_for(lambda: message.mid in self._receipts or self.ended, TIMEOUT_SECONDS)
            receipt = self._receipts.get(message.mid)
        if receipt is None:
            self.close()
            raise DeliveryError("the broker does not confirm them")
        if receipt.is_failure:
            raise DeliveryError(f"the broker refuses them ({receipt})")

    def close(self) -> None:
        # The will says "offline", which so comes after any "online" of ours that is still on its way.
        self._client.disconnect(ReasonCode(PacketTypes.DISCONNECT, "Disconnect with will message"))
        with self._changed:
            self._changed.wait_for(lambda: self.ended, TIMEOUT_SECONDS)
            self.ended = True

    def _log_in(self, broker: Broker) -> None:
        client = self._client
        client.connect_timeout = TIMEOUT_SECONDS
        client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        try:
            client.connect(broker.host, broker.port, _KEEPALIVE_SECONDS)
        except OSError as error:
            raise DeliveryError(f"no connection ({error})") from None
        client.loop_start()
        with self._changed:
            self._changed.wait_for(lambda: self._greeting is not None or self.ended, TIMEOUT_SECONDS)
        if self._greeting is None:
            self.close()
            raise DeliveryError("the broker does not answer in MQTT 5; check the port, and mqtt:// against mqtts://")
        if self._greeting.is_failure:
            raise DeliveryError(f"the broker refuses the login ({self._greeting})")

    def _say_online(self) -> None:
        self._client.publish(self._topics.availability, _ONLINE, qos=1, retain=True)

    def _announce(self, key: str | None) -> None:
        if key not in self._announced:
            self._announced.add(key)
            self._client.publish(*self._topics.discovery(key), qos=1, retain=True)

    def _on_availability(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        """Workers and replicas share the topic. When one of them leaves, those that remain correct it."""
        if message.payload == _OFFLINE and not message.retain:
            self._say_online()

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        with self._changed:
            self._greeting = reason
            self._changed.notify_all()

    def _on_publish(self, _client: Client, _data: Any, message_id: int, reason: ReasonCode, _properties: Any) -> None:
        with self._changed:
            self._receipts[message_id] = reason
            self._changed.notify_all()

    def _on_disconnect(self, *_: Any) -> None:
        with self._changed:
            self.ended = True
            self._changed.notify_all()
