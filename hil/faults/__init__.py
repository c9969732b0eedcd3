"""Faults: their kinds, when they act, and what they do to trains and links."""
