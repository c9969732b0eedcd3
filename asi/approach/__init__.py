"""The mathematics: braking, locking length, route building time and triggers. Pure functions."""
