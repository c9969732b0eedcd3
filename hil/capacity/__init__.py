"""Capacity in closed loop: how densely trains can run under each trigger, and how a delay dies away."""
