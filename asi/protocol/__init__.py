"""What goes over MQTT: topics, messages and their codec."""
