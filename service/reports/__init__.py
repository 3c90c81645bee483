"""Planners' files: bytes to a table, a table to intervals, a plan to a file."""
