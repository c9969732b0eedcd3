"""Blocks as short as braking allows, and the capacity that longer ones hide: Levin and Sokolova (2018)."""
