"""Capacity lost where out-of-gauge trains may meet no other: Zhang, Zeng, Lei and Wang (2016)."""
