"""The models of virtual time, put on a real broker."""
