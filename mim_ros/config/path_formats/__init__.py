"""Paths from the files that people have: tables, logs, JSON lists and echoed messages."""
