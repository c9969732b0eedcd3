"""Benchmarks: each figure beside a baseline from the same run. docs/performance.md gives the methods."""
