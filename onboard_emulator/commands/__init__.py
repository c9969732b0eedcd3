"""The commands of `asi-onboard`."""
