"""The fault campaign: each seed draws a station, traffic and faults, and the referee judges the run."""
