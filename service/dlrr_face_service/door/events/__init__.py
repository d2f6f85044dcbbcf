"""Each decision, sent on to a webhook and to MQTT."""
