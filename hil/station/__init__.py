"""The mock station: an interlocking (CBI) behind a CTC. Sans-IO, so it serves virtual time and MQTT alike."""

from hil.station.ctc import MockStation

__all__ = ["MockStation"]
