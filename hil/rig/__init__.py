"""Playing a scenario in virtual time or on a rig of devices, and giving a verdict on each expectation."""
