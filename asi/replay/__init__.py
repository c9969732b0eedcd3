"""Logs and recordings through the engine, and what came of it: verdicts, tables and the report."""
