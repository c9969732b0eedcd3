"""asyncio around the engine: MQTT, clock, journal, recording, metrics and HTTP."""
