"""Suites that an engineer points at their own DAU or interlocking."""
