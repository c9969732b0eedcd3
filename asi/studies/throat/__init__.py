"""Trains per hour through a throat that is released by partition: Li, Yang, Han and Jian (2020)."""
