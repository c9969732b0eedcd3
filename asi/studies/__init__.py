"""Capacity studies: five published methods, each run on its paper's case or on a user's own."""
