"""The models of virtual time, put on a real broker."""

MIN_SPEED_UP = 0.1
