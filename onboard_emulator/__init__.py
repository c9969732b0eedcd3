"""Emulated trains and their on-board equipment: dynamics, driver and ATP, TAX2, DAU and radio."""
